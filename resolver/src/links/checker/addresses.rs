//! Which addresses may be visited. Writers choose the URLs, so the checker must not be their way into the node's own
//! machine or network. The lists follow IANA's registries of special-purpose addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

const SPECIAL_V4: [Ipv4Net; 15] = [
    v4([0, 0, 0, 0], 8),        // This network
    v4([10, 0, 0, 0], 8),       // Private
    v4([100, 64, 0, 0], 10),    // Shared by a carrier or a cloud
    v4([127, 0, 0, 0], 8),      // Loopback
    v4([168, 63, 129, 16], 32), // Azure's services for the machine itself
    v4([169, 254, 0, 0], 16),   // Link-local
    v4([172, 16, 0, 0], 12),    // Private
    v4([192, 0, 0, 0], 24),     // Protocols
    v4([192, 0, 2, 0], 24),     // Documentation
    v4([192, 88, 99, 0], 24),   // 6to4 relays
    v4([192, 168, 0, 0], 16),   // Private
    v4([198, 18, 0, 0], 15),    // Benchmarks
    v4([198, 51, 100, 0], 24),  // Documentation
    v4([203, 0, 113, 0], 24),   // Documentation
    v4([224, 0, 0, 0], 3),      // Multicast, reserved and broadcast
];
const GLOBAL_V6: Ipv6Net = v6([0x2000, 0], 3);
const SPECIAL_V6: [Ipv6Net; 4] = [
    v6([0x2001, 0], 23),     // Protocols, Teredo among them
    v6([0x2001, 0xdb8], 32), // Documentation
    v6([0x2002, 0], 16),     // 6to4
    v6([0x3fff, 0], 20),     // Documentation
];
const NAT64: Ipv6Net = v6([0x64, 0xff9b], 96);

/// Whether the address is on the public internet, or in one of the `admitted` networks.
pub(super) fn is_allowed(address: IpAddr, admitted: &[IpNet]) -> bool {
    is_global(address) || admitted.iter().any(|network| network.contains(&address.to_canonical()))
}

pub(super) fn is_global(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => !SPECIAL_V4.iter().any(|network| network.contains(&address)),
        IpAddr::V6(address) => {
            let embeds_global = is_global(Ipv4Addr::from_bits(address.to_bits() as u32).into());
            if NAT64.contains(&address) {
                return embeds_global;
            }
            let is_isatap = matches!(address.segments(), [.., 0 | 0x200, 0x5efe, _, _]);
            GLOBAL_V6.contains(&address)
                && !SPECIAL_V6.iter().any(|network| network.contains(&address))
                && (embeds_global || !is_isatap)
        }
    }
}

const fn v4([a, b, c, d]: [u8; 4], length: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, d), length)
}

const fn v6([a, b]: [u16; 2], length: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), length)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed<'a>(addresses: &'a str, admitted: &[&str]) -> Vec<&'a str> {
        let admitted: Vec<IpNet> = admitted.iter().map(|network| network.parse().unwrap()).collect();
        addresses.split_whitespace().filter(|address| is_allowed(address.parse().unwrap(), &admitted)).collect()
    }

    #[test]
    fn no_special_address_is_allowed_in_any_form() {
        let special =
            "0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.255
            168.63.129.16 169.254.0.0 169.254.255.255 172.16.0.0 172.31.255.255 192.0.0.1 192.0.2.1 192.88.99.1
            192.168.0.0 192.168.255.255 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1
            255.255.255.255";
        assert_eq!(allowed(special, &[]), [""; 0]);
        for start in ["::ffff:", "::", "::ffff:0:", "64:ff9b::", "64:ff9b:1::", "2400::5efe:", "2400::200:5efe:"] {
            let embedded: String = special.split_whitespace().map(|address| format!("{start}{address} ")).collect();
            assert_eq!(allowed(&embedded, &[]), [""; 0]);
        }
        let special = ":: ::1 100::1 2001::1 2001:1ff::1 2001:db8::1 2002:7f00:1:: 3fff::1 5f00::1 fc00::1 fdff::1
            fe80::1 fec0::1 ff02::1";
        assert_eq!(allowed(special, &[]), [""; 0]);
    }

    #[test]
    fn their_neighbours_are() {
        let global =
            "1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255
            169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255
            ::ffff:11.0.0.0 64:ff9b::11.0.0.0 2001:200:: 2001:db9:: 2003:: 2400::a00:1";
        assert_eq!(allowed(global, &[]), global.split_whitespace().collect::<Vec<_>>());
    }

    #[test]
    fn a_setting_admits_its_networks_and_no_more() {
        let tried = "10.20.0.1 ::ffff:10.20.0.1 64:ff9b::10.20.0.1 10.21.0.1 127.0.0.1 fd00:1::1 fd00:2::1";
        assert_eq!(allowed(tried, &["10.20.0.0/16", "fd00:1::/32"]), ["10.20.0.1", "::ffff:10.20.0.1", "fd00:1::1"]);
        assert_eq!(allowed("::ffff:127.0.0.1 127.0.0.1", &["::/0"]), [""; 0]);
    }
}
