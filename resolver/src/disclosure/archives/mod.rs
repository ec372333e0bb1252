//! Archives on their shelves (QX/T 656, clause 6). Whatever is said here of a holding, or used to find it, comes from
//! an element that the caller may see in its record.

mod holdings;
mod identify;
mod inventory;
mod viewer;

pub(crate) use self::holdings::Holdings;
pub(crate) use self::inventory::Inventory;
