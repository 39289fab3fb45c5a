"""Copy everything to one file, and from it into an empty database of either kind."""

from pvassay_platform.backup.archive import Manifest, open_archive
from pvassay_platform.backup.dump import back_up, replacing
from pvassay_platform.backup.load import restore

__all__ = ["Manifest", "back_up", "open_archive", "replacing", "restore"]
