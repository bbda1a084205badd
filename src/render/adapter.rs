//! The machine's graphics adapters, and which of them is used.

use std::sync::{Mutex, PoisonError};

use serde::Serialize;

use crate::error::{Error, Result};

/// The environment variable that chooses an adapter, by its number in [`adapters`] or by a part of its name.
pub const ADAPTER_VARIABLE: &str = "LODSMITH_ADAPTER";

/// A GPU or a software driver, by way of one graphics API.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// What its driver calls it.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub backend: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// Its driver's name and version.
    pub driver: String,
    /// Whether it is the one that jobs use.
    pub chosen: bool,
}

/// All adapters, the fastest kind first. Jobs use the first, unless [`ADAPTER_VARIABLE`] names another.
///
/// ```no_run
/// for adapter in lodsmith::adapters()? {
///     println!("{} ({})", adapter.name, adapter.backend);
/// }
/// # Ok::<(), lodsmith::Error>(())
/// ```
///
/// # Errors
///
/// If there is none, or that variable names none of them.
pub fn adapters() -> Result<Vec<Adapter>> {
    with_adapters(|all, chosen| {
        let describe = |(number, adapter): (usize, &wgpu::Adapter)| {
            let info = adapter.get_info();
            Adapter {
                backend: info.backend.to_string(),
                kind: kind(info.device_type).1.to_owned(),
                driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
                chosen: number == chosen,
                name: info.name,
            }
        };
        Ok(all.iter().enumerate().map(describe).collect())
    })
}

/// Runs `work` on all adapters and the number of the chosen one.
pub(super) fn with_adapters<T>(
    work: impl FnOnce(&[wgpu::Adapter], usize) -> Result<T>,
) -> Result<T> {
    // Some Vulkan loaders crash when two threads look for drivers at once.
    static OPENING: Mutex<()> = Mutex::new(());
    let _alone = OPENING.lock().unwrap_or_else(PoisonError::into_inner);
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let instance = wgpu::Instance::new(descriptor.with_env());
    let mut all = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    all.sort_by_key(|it| kind(it.get_info().device_type).0);
    let names = Vec::from_iter(
        all.iter().map(|it| format!("{} ({})", it.get_info().name, it.get_info().backend)),
    );
    let wish = std::env::var_os(ADAPTER_VARIABLE).unwrap_or_default();
    work(&all, choose(&names, &wish.to_string_lossy())?)
}

/// Its rank, and its word.
fn kind(kind: wgpu::DeviceType) -> (u8, &'static str) {
    match kind {
        wgpu::DeviceType::DiscreteGpu => (0, "discrete"),
        wgpu::DeviceType::IntegratedGpu => (1, "integrated"),
        wgpu::DeviceType::Other => (2, "other"),
        wgpu::DeviceType::VirtualGpu => (3, "virtual"),
        wgpu::DeviceType::Cpu => (4, "software"),
    }
}

fn choose(names: &[String], wish: &str) -> Result<usize> {
    if names.is_empty() {
        let why = "none was found; install a Vulkan, Metal or DirectX 12 driver \
                   (without a GPU, on Debian: apt-get install mesa-vulkan-drivers libvulkan1)";
        return Err(Error::NoAdapter(why.to_owned()));
    }
    let part = wish.trim().to_lowercase();
    // A number of several digits is a model's, such as 4090.
    let found = match part.parse::<usize>() {
        Ok(number) if part.len() <= 2 => Some(number).filter(|&it| it < names.len()),
        _ => names.iter().position(|name| name.to_lowercase().contains(&part)),
    };
    let listed = || {
        Vec::from_iter(names.iter().enumerate().map(|(number, name)| format!("{number}: {name}")))
            .join(", ")
    };
    found.ok_or_else(|| Error::NoAdapter(format!("none is `{wish}`, among {}", listed())))
}

#[test]
fn an_adapter_is_chosen_by_its_number_or_a_part_of_its_name() {
    let names = ["RTX 4090 (vulkan)", "RTX 4090 (dx12)", "Arc 3 (vulkan)"].map(String::from);
    let chosen =
        ["", "2", "4090", " DX12", "arc", "3", "radeon"].map(|wish| choose(&names, wish).ok());
    assert_eq!(chosen, [Some(0), Some(2), Some(0), Some(1), Some(2), None, None]);
    let advises = |names| choose(names, "radeon").unwrap_err().to_string().contains("install");
    assert_eq!([advises(&[]), advises(&names)], [true, false]);
}
