//! The values, ranges and roles that a scene file gives a shader's uniforms.

use super::item::{Item, entries};
use crate::error::Result;
use crate::scene::roles::Role;
use crate::scene::shading::Shading;
use crate::scene::wiring::Range;
use crate::shader::{Interface, Kind, Type};
use crate::text::unknown;

/// A uniform's path and type, and what the file says of it.
type Leaf<'a> = (String, Type, Item<'a>);

/// `.` if a path is that of a struct, and `[` if it is that of an array.
fn leads_on(interface: &Interface, path: &str) -> Option<char> {
    let mut pattern = String::new();
    for (number, piece) in path.split(['[', ']']).enumerate() {
        pattern.push_str(if number % 2 == 0 { piece } else { "[]" });
    }
    let mut fields = interface.blocks.iter().flat_map(|block| &block.fields);
    fields.find_map(|field| {
        field.pattern.strip_prefix(&pattern)?.chars().next().filter(|next| ".[".contains(*next))
    })
}

/// A key's whole path. Its first names may be left out, as GLSL leaves out a block's, if that is clear.
pub fn whole_path(interface: &Interface, key: &str) -> String {
    let known =
        |path: &String| interface.type_at(path).is_some() || leads_on(interface, path).is_some();
    let patterns =
        interface.blocks.iter().flat_map(|block| &block.fields).map(|field| &field.pattern);
    let prefixes = patterns.flat_map(|it| it.match_indices('.').map(move |(at, _)| &it[..at]));
    let within = std::collections::BTreeSet::from_iter(
        prefixes.map(|prefix| format!("{prefix}.{key}")).filter(known),
    );
    match &Vec::from_iter(within)[..] {
        [only] if !known(&key.to_owned()) => only.clone(),
        _ => key.to_owned(),
    }
}

/// Follows tables into structs, and arrays into arrays.
fn leaves<'a>(
    interface: &Interface,
    path: String,
    item: Item<'a>,
    found: &mut Vec<Leaf<'a>>,
) -> Result<()> {
    let inner: Vec<(String, Item)> = match (interface.type_at(&path), leads_on(interface, &path)) {
        (Some(ty), _) => {
            found.push((path, ty, item));
            return Ok(());
        }
        (None, Some('[')) if item.value.is_array() => {
            (0..).zip(item.elements()).map(|(at, it)| (format!("{path}[{at}]"), it)).collect()
        }
        (None, Some('[')) => {
            return Err(item.fault(format!(
                "`{path}` is an array; give a list, or set `{path}[0]` and so on"
            )));
        }
        (None, _) if item.is_table() => {
            item.entries()?.into_iter().map(|it| (format!("{path}.{}", it.key), it)).collect()
        }
        (None, Some(_)) => return Err(item.fault(format!("`{path}` is a struct; set its members"))),
        (None, None) => return Err(item.fault(unknown("uniform", &path, interface.paths()))),
    };
    let is_range = |(_, it): &(String, Item)| ["min", "max"].contains(&it.key);
    if leads_on(interface, &path).is_none() && inner.iter().any(is_range) {
        return Err(item.fault(unknown("uniform", &path, interface.paths())));
    }
    inner.into_iter().try_for_each(|(path, item)| leaves(interface, path, item, found))
}

fn all_leaves<'a>(interface: &Interface, table: Option<Item<'a>>) -> Result<Vec<Leaf<'a>>> {
    let mut found = Vec::new();
    entries(table)?
        .into_iter()
        .try_for_each(|it| leaves(interface, whole_path(interface, it.key), it, &mut found))?;
    Ok(found)
}

/// Says what is wrong, unless these numbers are a value of the type.
pub fn check_value(path: &str, ty: Type, numbers: &[f64]) -> std::result::Result<(), String> {
    let fits = |&it: &f64| match ty.kind {
        Kind::Float => (it as f32).is_finite(),
        Kind::Int => f64::from(it as i32) == it,
        Kind::Uint | Kind::Bool => f64::from(it as u32) == it,
    };
    match numbers.iter().find(|it| !fits(it)) {
        _ if numbers.len() != ty.scalars() => Err(format!(
            "`{path}` is {ty} and takes {} numbers, not {}",
            ty.scalars(),
            numbers.len()
        )),
        Some(number) => Err(format!("`{path}` is {ty} and cannot hold {number}")),
        None => Ok(()),
    }
}

pub fn read_values(
    shading: &mut Shading,
    interface: &Interface,
    table: Option<Item>,
) -> Result<()> {
    for (path, ty, item) in all_leaves(interface, table)? {
        if shading.wiring.roles.contains_key(&path) {
            return Err(item.fault(format!("`{path}` has a role, so it takes no value")));
        }
        let value = |item: Item| {
            let mut numbers = item.numbers()?;
            if !item.value.is_array() && !ty.is_matrix() {
                numbers = numbers.repeat(ty.scalars());
            }
            check_value(&path, ty, &numbers)
                .map(|()| numbers)
                .map_err(|message| item.fault(message))
        };
        if !item.is_table() {
            shading.values.insert(path.clone(), value(item)?);
            continue;
        }
        let [Some(min), Some(max), default] = item.keys(["min", "max", "default"])? else {
            return Err(item.fault("a range needs both `min` and `max`"));
        };
        let (min, max) = (value(min)?, value(max)?);
        let middle = |(low, high): (&f64, &f64)| {
            if ty.kind == Kind::Float { (low + high) / 2.0 } else { ((low + high) / 2.0).floor() }
        };
        let default = default.map_or(Ok(min.iter().zip(&max).map(middle).collect()), value)?;
        if !(0..min.len()).all(|at| min[at] <= default[at] && default[at] <= max[at]) {
            return Err(
                item.fault("a range needs `min` at most `max`, and any `default` between them")
            );
        }
        shading.values.insert(path.clone(), default);
        shading.wiring.ranges.insert(path, Range { min, max });
    }
    Ok(())
}

pub fn read_roles(shading: &mut Shading, interface: &Interface, table: Option<Item>) -> Result<()> {
    for (path, ty, item) in all_leaves(interface, table)? {
        let role =
            Role::try_from(item.text()?.to_owned()).and_then(|role| role.check(ty).map(|()| role));
        shading.wiring.roles.insert(path.clone(), role.map_err(|message| item.fault(message))?);
        // So that a storage block's last array is long enough to hold it.
        if interface
            .blocks
            .iter()
            .any(|block| block.tail.is_some() && block.locate(&path).is_some())
        {
            shading.values.insert(path, vec![0.0; ty.scalars()]);
        }
    }
    Ok(())
}

/// The fields that may be read and that nothing sets.
pub fn unset(shading: &Shading, interface: &Interface) -> Vec<String> {
    let mut unset = Vec::new();
    for block in interface.blocks.iter().filter(|block| block.slot.is_read()) {
        let given = shading.values.keys().chain(shading.wiring.roles.keys());
        let given: Vec<usize> = given.filter_map(|path| Some(block.locate(path)?.0)).collect();
        let is_padding = |pattern: &str| pattern.contains("._") || pattern.contains(".pad");
        let fields = block
            .fields
            .iter()
            .enumerate()
            .filter(|(number, it)| !given.contains(number) && !is_padding(&it.pattern));
        unset.extend(fields.map(|(_, field)| field.pattern.clone()));
    }
    unset
}
