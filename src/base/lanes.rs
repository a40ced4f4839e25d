//! Loops that use the widest vector instructions of the processor that runs them.

/// Runs a closure as compiled for this processor. The closure and all that its loops call must be
/// `#[inline(always)]`. No operations are fused or reordered, so the result is the same everywhere.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// sin 2πx, to 2e-4, in a form that vectorises.
#[inline(always)]
pub fn sine(turns: f32) -> f32 {
    const ROUND: f32 = 12_582_912.0;
    let x = turns - ((turns + ROUND) - ROUND);
    let y = (0.25 - (x.abs() - 0.25).abs()).copysign(x);
    y * (6.281_28 + y * y * (-41.095_27 + y * y * 73.585_5))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sine_is_as_accurate_as_it_says() {
        for x in (-3000..3000).map(|i| i as f32 * 0.0013) {
            assert!((super::sine(x) - (std::f32::consts::TAU * x).sin()).abs() < 2e-4);
        }
    }
}
