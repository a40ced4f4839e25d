//! A square of values as a PNG image, alone or inside axes.

use super::chart::{Axis, Chart};

/// From the lowest value to the highest.
const RAMP: [[f32; 3]; 5] =
    [[255.0, 255.0, 255.0], [158.0, 202.0, 225.0], [49.0, 130.0, 189.0], [63.0, 0.0, 125.0], [0.0, 0.0, 0.0]];

pub struct Picture {
    pub side: usize,
    /// The vertical axis varies fastest.
    pub values: Vec<f32>,
    /// The edge, in the units of the axes.
    pub size: f64,
    pub axes: [String; 2],
}

fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let group = |chunk: &[u8]| {
        let bits = chunk.iter().zip([16, 8, 0]).fold(0, |bits, (&byte, shift)| bits | usize::from(byte) << shift);
        [0, 1, 2, 3].map(|k| if k <= chunk.len() { char::from(DIGITS[bits >> (18 - 6 * k) & 63]) } else { '=' })
    };
    bytes.chunks(3).flat_map(group).collect()
}

impl Picture {
    /// White at the lower quartile, which is the background, and black at the highest value.
    pub fn png(&self) -> Vec<u8> {
        let mut sorted = self.values.clone();
        sorted.sort_by(f32::total_cmp);
        let (low, high, side) = (sorted[sorted.len() / 4], sorted[sorted.len() - 1], self.side);
        let shade =
            |k: usize| (255.0 * (self.values[k % side * side + side - 1 - k / side] - low) / (high - low)) as u8;
        let colour = |shade: u8| {
            let place = f32::from(shade) / 64.0;
            [0, 1, 2].map(|i| {
                (RAMP[place as usize][i] * (1.0 - place.fract()) + RAMP[place as usize + 1][i] * place.fract()) as u8
            })
        };
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, side as u32, side as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette((0..=255).flat_map(colour).collect::<Vec<u8>>());
        let pixels: Vec<u8> = (0..side * side).map(shade).collect();
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&pixels))
            .expect("the pixels fill the image");
        bytes
    }

    pub fn svg(&self) -> String {
        let [x, y] = self.axes.each_ref().map(|label| Axis::linear(label, -self.size / 2.0, self.size / 2.0));
        let mut chart = Chart::new(x, y);
        chart.image(&format!("data:image/png;base64,{}", base64(&self.png())));
        chart.svg()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn base64_pads_as_the_standard_does() {
        assert_eq!(["f", "fo", "foobar"].map(|text| super::base64(text.as_bytes())), ["Zg==", "Zm8=", "Zm9vYmFy"]);
    }
}
