//! The catalogue of parametrised CRC algorithms, up to 64 bits, by name.
//!
//! Each is a `static` of its own, so a firmware links only the tables it uses.

use super::checksum::Pieces;
use core::fmt;

/// A CRC algorithm with its table.
pub struct Crc {
    name: &'static str,
    compute: fn(Pieces<'_>) -> u64,
}

macro_rules! catalogue {
    ($($register:ty: $($name:ident)*;)*) => {
        $($(
            #[doc = concat!("The catalogue's `", stringify!($name), "`.")]
            pub static $name: Crc = Crc {
                name: stringify!($name),
                compute: |pieces| {
                    static TABLE: crc::Crc<$register> = crc::Crc::<$register>::new(&crc::$name);
                    let mut digest = TABLE.digest();
                    pieces(&mut |bytes| digest.update(bytes));
                    digest.finalize().into()
                },
            };
        )*)*

        static ALL: &[&Crc] = &[$($(&$name,)*)*];
    };
}

catalogue! {
    u8:
        CRC_3_GSM CRC_3_ROHC CRC_4_G_704 CRC_4_INTERLAKEN CRC_5_EPC_C1G2 CRC_5_G_704 CRC_5_USB
        CRC_6_CDMA2000_A CRC_6_CDMA2000_B CRC_6_DARC CRC_6_G_704 CRC_6_GSM CRC_7_MMC CRC_7_ROHC
        CRC_7_UMTS CRC_8_AUTOSAR CRC_8_BLUETOOTH CRC_8_CDMA2000 CRC_8_DARC CRC_8_DVB_S2 CRC_8_GSM_A
        CRC_8_GSM_B CRC_8_HITAG CRC_8_I_432_1 CRC_8_I_CODE CRC_8_LTE CRC_8_MAXIM_DOW
        CRC_8_MIFARE_MAD CRC_8_NRSC_5 CRC_8_OPENSAFETY CRC_8_ROHC CRC_8_SAE_J1850 CRC_8_SMBUS
        CRC_8_TECH_3250 CRC_8_WCDMA;
    u16:
        CRC_10_ATM CRC_10_CDMA2000 CRC_10_GSM CRC_11_FLEXRAY CRC_11_UMTS CRC_12_CDMA2000 CRC_12_DECT
        CRC_12_GSM CRC_12_UMTS CRC_13_BBC CRC_14_DARC CRC_14_GSM CRC_15_CAN CRC_15_MPT1327
        CRC_16_ARC CRC_16_CDMA2000 CRC_16_CMS CRC_16_DDS_110 CRC_16_DECT_R CRC_16_DECT_X CRC_16_DNP
        CRC_16_EN_13757 CRC_16_GENIBUS CRC_16_GSM CRC_16_IBM_3740 CRC_16_IBM_SDLC
        CRC_16_ISO_IEC_14443_3_A CRC_16_KERMIT CRC_16_LJ1200 CRC_16_M17 CRC_16_MAXIM_DOW
        CRC_16_MCRF4XX CRC_16_MODBUS CRC_16_NRSC_5 CRC_16_OPENSAFETY_A CRC_16_OPENSAFETY_B
        CRC_16_PROFIBUS CRC_16_RIELLO CRC_16_SPI_FUJITSU CRC_16_T10_DIF CRC_16_TELEDISK
        CRC_16_TMS37157 CRC_16_UMTS CRC_16_USB CRC_16_XMODEM;
    u32:
        CRC_17_CAN_FD CRC_21_CAN_FD CRC_24_BLE CRC_24_FLEXRAY_A CRC_24_FLEXRAY_B CRC_24_INTERLAKEN
        CRC_24_LTE_A CRC_24_LTE_B CRC_24_OPENPGP CRC_24_OS_9 CRC_30_CDMA CRC_31_PHILIPS CRC_32_AIXM
        CRC_32_AUTOSAR CRC_32_BASE91_D CRC_32_BZIP2 CRC_32_CD_ROM_EDC CRC_32_CKSUM CRC_32_ISCSI
        CRC_32_ISO_HDLC CRC_32_JAMCRC CRC_32_MEF CRC_32_MPEG_2 CRC_32_XFER;
    u64:
        CRC_40_GSM CRC_64_ECMA_182 CRC_64_GO_ISO CRC_64_MS CRC_64_NVME CRC_64_REDIS CRC_64_WE
        CRC_64_XZ;
}

/// The catalogue's aliases, and a few other names in wide use.
static ALIASES: &[(&Crc, &[&str])] = &[
    (&CRC_4_G_704, &["CRC-4/ITU"]),
    (&CRC_5_EPC_C1G2, &["CRC-5/EPC"]),
    (&CRC_5_G_704, &["CRC-5/ITU"]),
    (&CRC_6_G_704, &["CRC-6/ITU"]),
    (&CRC_7_MMC, &["CRC-7"]),
    (&CRC_8_I_432_1, &["CRC-8/ITU"]),
    (&CRC_8_MAXIM_DOW, &["CRC-8/MAXIM", "DOW-CRC"]),
    (&CRC_8_SMBUS, &["CRC-8"]),
    (&CRC_8_TECH_3250, &["CRC-8/AES", "CRC-8/EBU"]),
    (&CRC_10_ATM, &["CRC-10", "CRC-10/I-610"]),
    (&CRC_11_FLEXRAY, &["CRC-11"]),
    (&CRC_12_DECT, &["CRC-12-X", "X-CRC-12"]),
    (&CRC_12_UMTS, &["CRC-12/3GPP"]),
    (&CRC_15_CAN, &["CRC-15"]),
    (&CRC_16_ARC, &["ARC", "CRC-16/LHA", "CRC-IBM", "CRC-16", "CRC-16/IBM", "CRC-16/ANSI"]),
    (&CRC_16_DECT_R, &["R-CRC-16"]),
    (&CRC_16_DECT_X, &["X-CRC-16"]),
    (&CRC_16_GENIBUS, &["CRC-16/DARC", "CRC-16/EPC", "CRC-16/EPC-C1G2", "CRC-16/I-CODE"]),
    (&CRC_16_IBM_3740, &["CRC-16/AUTOSAR", "CRC-16/CCITT-FALSE"]),
    (
        &CRC_16_IBM_SDLC,
        &[
            "CRC-16/ISO-HDLC",
            "CRC-16/ISO-IEC-14443-3-B",
            "CRC-16/X-25",
            "CRC-B",
            "X-25",
            "CRC-16/B",
        ],
    ),
    (&CRC_16_ISO_IEC_14443_3_A, &["CRC-A", "CRC-16/A"]),
    (
        &CRC_16_KERMIT,
        &[
            "CRC-16/CCITT",
            "CRC-16/CCITT-TRUE",
            "CRC-16/V-41-LSB",
            "CRC-CCITT",
            "KERMIT",
            "CRC-16/BLUETOOTH",
        ],
    ),
    (&CRC_16_MAXIM_DOW, &["CRC-16/MAXIM"]),
    (&CRC_16_MODBUS, &["MODBUS"]),
    (&CRC_16_PROFIBUS, &["CRC-16/IEC-61158-2"]),
    (&CRC_16_SPI_FUJITSU, &["CRC-16/AUG-CCITT"]),
    (&CRC_16_UMTS, &["CRC-16/BUYPASS", "CRC-16/VERIFONE"]),
    (
        &CRC_16_XMODEM,
        &["CRC-16/ACORN", "CRC-16/LTE", "CRC-16/V-41-MSB", "XMODEM", "ZMODEM", "CRC-16/ZMODEM"],
    ),
    (&CRC_24_OPENPGP, &["CRC-24"]),
    (&CRC_32_AIXM, &["CRC-32Q"]),
    (&CRC_32_BASE91_D, &["CRC-32D"]),
    (&CRC_32_BZIP2, &["CRC-32/AAL5", "CRC-32/DECT-B", "B-CRC-32"]),
    (&CRC_32_CKSUM, &["CKSUM", "CRC-32/POSIX"]),
    (
        &CRC_32_ISCSI,
        &["CRC-32/BASE91-C", "CRC-32/CASTAGNOLI", "CRC-32/INTERLAKEN", "CRC-32C", "CRC-32/NVME"],
    ),
    (
        &CRC_32_ISO_HDLC,
        &["CRC-32", "CRC-32/ADCCP", "CRC-32/V-42", "CRC-32/XZ", "PKZIP", "CRC-32/IEEE"],
    ),
    (&CRC_32_JAMCRC, &["JAMCRC"]),
    (&CRC_32_XFER, &["XFER"]),
    (&CRC_64_ECMA_182, &["CRC-64"]),
    (&CRC_64_XZ, &["CRC-64/GO-ECMA"]),
];

impl Crc {
    /// The algorithm of that catalogue name or alias, such as `CRC-16/MODBUS`, in any case.
    pub fn named(name: &str) -> Option<&'static Self> {
        fn letters(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_uppercase())
        }
        Self::names().find_map(|(known, crc)| letters(known).eq(letters(name)).then_some(crc))
    }

    /// The bits of its result.
    #[cfg(feature = "emit")]
    pub(crate) fn width(&self) -> u32 {
        self.name.split('_').nth(1).and_then(|bits| bits.parse().ok()).unwrap_or(64)
    }

    pub(crate) fn names() -> impl Iterator<Item = (&'static str, &'static Self)> {
        let aliases =
            ALIASES.iter().flat_map(|&(crc, names)| names.iter().map(move |&name| (name, crc)));
        ALL.iter().map(|&crc| (crc.name, crc)).chain(aliases)
    }

    #[inline]
    pub(crate) fn of_pieces(&self, pieces: Pieces<'_>) -> u64 {
        #[cfg(feature = "std")]
        if core::ptr::eq(self, &CRC_32_ISO_HDLC) {
            let mut hardware = crc32fast::Hasher::new();
            pieces(&mut |bytes| hardware.update(bytes));
            return hardware.finalize().into();
        }
        (self.compute)(pieces)
    }
}

impl PartialEq for Crc {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self, other)
    }
}

impl Eq for Crc {}

/// Prints the Rust expression for a reference to this algorithm.
impl fmt::Debug for Crc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "&{}", self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::checksum::Checksum;

    #[test]
    fn names_give_the_catalogues_check_values() {
        for (name, check) in [
            ("CRC-5/USB", 0x19),
            ("CRC-8", 0xf4),
            ("crc-16/modbus", 0x4b37),
            ("CRC-16/CCITT-FALSE", 0x29b1),
            ("CRC-32/ISO-HDLC", 0xcbf4_3926),
            ("CRC-32C", 0xe306_9283),
            ("CRC-16/IBM", 0xbb3d),
            ("MODBUS", 0x4b37),
            ("XMODEM", 0x31c3),
            ("X-25", 0x906e),
            ("CRC-8/ITU", 0xa1),
            ("CRC-64/XZ", 0x995d_c9bb_df19_39fa),
        ] {
            assert_eq!(Checksum::Crc(Crc::named(name).unwrap()).of(b"123456789"), check, "{name}");
        }
        assert_eq!(Crc::named("CRC-16/NONE"), None);
        assert!(Crc::names().all(|(name, crc)| Crc::named(name) == Some(crc)));
    }
}
