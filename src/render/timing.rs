//! Times rivals in turns, so that a machine that warms up or gets busy slows them all alike.

use super::frame::{Crowd, Drawable, Frame};
use super::renderer::{Renderer, Sampling};
use crate::error::Result;
use crate::scene::Camera;

const MIN_ROUNDS: usize = 3;
/// The rounds in which single draws are timed, and the milliseconds after which one may sit the rest out.
const DRAW_TURNS: (usize, f64) = (41, 2000.0);

/// A rival's mean frame time in each of its rounds, in milliseconds and rising order.
#[derive(Clone, Debug, Default)]
pub struct Timing(Vec<f64>);

impl Timing {
    pub fn rounds(&self) -> usize {
        self.0.len()
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// From the lower quartile to the upper.
    pub fn spread(&self) -> f64 {
        self.quantile(0.75) - self.quantile(0.25)
    }

    fn quantile(&self, share: f64) -> f64 {
        let place = share * (self.0.len() - 1) as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|at| self.0[at as usize]);
        below + (above - below) * place.fract()
    }
}

/// In each of `rounds`, the rivals take turns at each of their frames, in a changing order. One
/// that has had three rounds and `patience` milliseconds sits out the rest. Each frame must have
/// been drawn before, or its first time includes the driver's compiles.
pub fn time_in_turns(
    renderer: &Renderer,
    rivals: &[Vec<Frame>],
    (rounds, patience): (usize, f64),
    mut advance: impl FnMut(f64),
) -> Result<Vec<Timing>> {
    let (mut timings, frames) = (vec![Timing::default(); rivals.len()], rivals[0].len());
    for round in 0..rounds {
        advance(round as f64 / rounds as f64);
        let is_in = |&rival: &usize| {
            round < MIN_ROUNDS || timings[rival].0.iter().sum::<f64>() * (frames as f64) < patience
        };
        let mut turns = Vec::from_iter(
            (0..rivals.len()).filter(is_in).map(|rival| (rival, rivals[rival].iter(), 0.0)),
        );
        for frame in 0..frames {
            let first = (round + frame) % turns.len().max(1);
            turns.rotate_left(first);
            for (_, left, total) in &mut turns {
                *total += left.next().map_or(Ok(0.0), |it| renderer.time(it))?;
            }
        }
        for (rival, _, total) in turns {
            timings[rival].0.push(total / frames as f64);
            timings[rival].0.sort_by(f64::total_cmp);
        }
    }
    Ok(timings)
}

/// The median time of each drawable alone, over some cameras of one size.
pub fn time_draws(
    renderer: &Renderer,
    drawables: &[Drawable],
    cameras: &[Camera],
) -> Result<Vec<f64>> {
    let frames = |&drawable: &Drawable| {
        renderer.draw(drawable, cameras, Sampling::Multisampled);
        let frame = |cameras: &[Camera]| {
            renderer.frame([cameras[0].side; 2], &[Crowd { drawable, cameras }])
        };
        cameras.chunks(1).map(frame).collect()
    };
    let timings =
        time_in_turns(renderer, &Vec::from_iter(drawables.iter().map(frames)), DRAW_TURNS, drop)?;
    Ok(timings.iter().map(Timing::median).collect())
}

#[test]
fn one_slow_round_moves_neither_the_median_nor_the_spread() {
    let timing = Timing(vec![1.0, 2.0, 3.0, 4.0, 5.0, 900.0]);
    assert_eq!((timing.median(), timing.spread()), (3.5, 2.5));
}
