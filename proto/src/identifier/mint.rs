//! Minted segments: ten random characters of Crockford's base 32, and a check character.

const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const RANDOM_CHARACTERS: usize = 10;

/// A new segment that reveals nothing and cannot be guessed.
pub fn mint_segment() -> String {
    let bits: u64 = rand::random();
    let digits: [u8; RANDOM_CHARACTERS] = std::array::from_fn(|place| (bits >> (5 * place)) as u8 & 31);
    digits.into_iter().chain([check_digit(&digits)]).map(|digit| char::from(ALPHABET[usize::from(digit)])).collect()
}

/// For a segment in the shape of a minted one, whether its check character is right.
pub fn verify_minted(segment: &str) -> Option<bool> {
    if segment.len() != RANDOM_CHARACTERS + 1 {
        return None;
    }
    let digit = |byte: u8| ALPHABET.iter().position(|known| *known == byte).map(|digit| digit as u8);
    let digits: Vec<u8> = segment.bytes().map(digit).collect::<Option<_>>()?;
    Some(check_digit(&digits[..RANDOM_CHARACTERS]) == digits[RANDOM_CHARACTERS])
}

/// Horner's rule in GF(32), modulo x⁵ + x² + 1. Every place has its own non-zero weight,
/// so any one wrong character and any swap of two characters changes the result.
fn check_digit(digits: &[u8]) -> u8 {
    digits.iter().fold(0, |sum, digit| {
        let doubled = (sum ^ digit) << 1;
        if doubled & 32 == 0 { doubled } else { doubled ^ 0b10_0101 }
    })
}
