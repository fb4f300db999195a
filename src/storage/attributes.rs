//! Hands a file's owner, mode and extended attributes on to the file that replaces it.

use std::fs::File;
use std::io;

pub(super) fn copy(old: &File, new: &File) -> io::Result<()> {
    let metadata = old.metadata()?;
    #[cfg(unix)]
    {
        unix::copy_owner(&metadata, new);
        unix::copy_extended(old, new)?;
    }
    // The mode comes last, since both steps above can change it. A file system that has one mode
    // for all files may refuse to set even that.
    if new.metadata()?.permissions() != metadata.permissions() {
        new.set_permissions(metadata.permissions())?;
    }
    Ok(())
}

#[cfg(unix)]
mod unix {
    use std::ffi::OsString;
    use std::fs::{File, Metadata};
    use std::io::{self, ErrorKind};
    use std::os::unix::fs::{MetadataExt, fchown};

    use xattr::FileExt;

    /// Where Linux keeps a file's access control list.
    const ACL: &str = "system.posix_acl_access";
    /// These vouch for the old file's contents, and would be false of the new one.
    const SIGNATURES: [&str; 2] = ["security.ima", "security.evm"];

    /// Only a privileged user may give a file away. Anyone else keeps it, and tries for the group.
    pub fn copy_owner(old: &Metadata, new: &File) {
        if fchown(new, Some(old.uid()), Some(old.gid())).is_err() {
            let _ = fchown(new, None, Some(old.gid()));
        }
    }

    pub fn copy_extended(old: &File, new: &File) -> io::Result<()> {
        let mut names: Vec<OsString> = match old.list_xattr() {
            Ok(names) => names.collect(),
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(()),
            Err(error) => return Err(error),
        };
        names.retain(|name| !SIGNATURES.iter().any(|signature| name == signature));
        // The list comes last, since it can take away the right to set the others.
        names.sort_by_key(|name| name == ACL);
        for name in &names {
            let Some(value) = old.get_xattr(name)? else { continue };
            if let Err(error) = new.set_xattr(name, &value) {
                // Security labels are the system's to give, and it may let no user set them.
                let is_label = name.as_encoded_bytes().starts_with(b"security.");
                let refused =
                    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::Unsupported);
                if !(is_label && refused) {
                    return Err(error);
                }
            }
        }
        // A list that the new file inherited from its folder could let more people in.
        let had_list = names.iter().any(|name| name == ACL);
        if !had_list && new.list_xattr()?.any(|name| name == ACL) {
            new.remove_xattr(ACL)?;
        }
        Ok(())
    }
}
