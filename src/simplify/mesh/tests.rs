use crate::asset::*;
use crate::render::*;
use crate::scene::*;
use super::*;
#[test]
#[ignore]
fn tune() {
    let renderer = Renderer::new().unwrap();
    let lens = Lens { field_of_view: 60.0, screen_height: 1080.0 };
    let slots = crate::lod::slots(lens, 10, 0.1, 0.5);
    let mut all = Vec::new(); let mut total = 0.0;
    for name in std::env::var("ASSETS").unwrap().split(',') {
        let path = std::fs::read_dir(format!("../shared/corpus/assets/{name}")).unwrap().map(|e| e.unwrap().path()).find(|p| p.extension().is_some_and(|e| e == "glb" || e == "gltf")).unwrap();
        let scene = Scene::new(Asset::load(&path, None).unwrap()).unwrap();
        let programs = renderer.source_programs(&scene).unwrap();
        let mesh = renderer.upload(&scene.asset.model);
        let sizes: Vec<f64> = slots[1..].iter().map(|s| s.framing.pixels).collect();
        let goal = Goal { lens, sizes: &sizes, seed: 0 };
        let n = scene.asset.model.triangles() as f64;
        let t0 = std::time::Instant::now();
        let chain = mesh_chain(&scene, &renderer, &programs, &goal, |level, m| Ok(n * 0.35 * 0.56f64.powi(level as i32) / m.triangles() as f64)).unwrap();
        let t = t0.elapsed().as_secs_f64(); total += t;
        print!("{name:15} {t:5.1}s ");
        for (share, px) in [(0.3, 256.0), (0.1, 128.0), (0.03, 48.0), (0.01, 24.0)] {
            let c = (0..chain.len()).find(|&c| chain.triangles(c) as f64 <= n * share).unwrap_or(chain.len() - 1);
            let cams: Vec<Camera> = View::fresh(16, &mut Purpose::Verify(0).random(1)).iter().map(|v| Camera::new(v, lens.framing(px))).collect();
            let s = Sampling::Grid(if px > 200.0 {3} else {4});
            let r = renderer.draw(Drawable { mesh: &mesh, programs: &programs }, &cams, s);
            let p = renderer.draw(Drawable { mesh: &renderer.upload(&chain.model(c)), programs: &programs }, &cams, s);
            let e = (renderer.differences(&r, &p).unwrap().iter().map(|d| d.mean_square()).sum::<f64>() / 16.0).sqrt();
            print!(" {e:.4}"); all.push(e.ln());
        }
        println!();
    }
    println!("GEO {:.5} {total:.1}s", (all.iter().sum::<f64>() / all.len() as f64).exp());
}
