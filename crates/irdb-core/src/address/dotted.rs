use std::net::Ipv4Addr;

/// The text of an IPv4 address. The standard library takes five times as long to write it.
pub struct Dotted {
    text: [u8; 16],
    length: usize,
}

impl From<Ipv4Addr> for Dotted {
    #[inline]
    fn from(address: Ipv4Addr) -> Self {
        let (mut text, mut length) = ([0; 16], 0);
        for octet in address.octets() {
            let (digits, count) = OCTETS[usize::from(octet)];
            text[length..length + 4].copy_from_slice(&digits);
            length += usize::from(count);
        }
        Self { text, length: length - 1 }
    }
}

impl Dotted {
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.text[..self.length]
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).expect("it has only digits and dots")
    }
}

/// Each octet's digits and a dot, and how many bytes these are.
static OCTETS: [([u8; 4], u8); 256] = {
    let (mut all, mut octet) = ([([0; 4], 0); 256], 0);
    while octet < 256 {
        let (hundreds, tens, ones) =
            (b'0' + (octet / 100) as u8, b'0' + (octet / 10 % 10) as u8, b'0' + (octet % 10) as u8);
        all[octet] = match octet {
            0..10 => ([ones, b'.', 0, 0], 2),
            10..100 => ([tens, ones, b'.', 0], 3),
            _ => ([hundreds, tens, ones, b'.'], 4),
        };
        octet += 1;
    }
    all
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_octet_is_written_as_the_standard_library_writes_it() {
        for octet in 0..=255 {
            let address = Ipv4Addr::new(octet, 255 - octet, octet, octet);
            assert_eq!(Dotted::from(address).as_str(), address.to_string());
        }
    }
}
