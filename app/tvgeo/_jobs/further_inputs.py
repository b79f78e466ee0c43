"""Reads the posts of a job that carries on from earlier runs."""

from contextlib import AbstractContextManager
from typing import BinaryIO

from tvgeo._jobs.inputs import PostFiles
from tvgeo_files.appending import Appendable


class FurtherPostFiles(PostFiles):
    """Files or pipes whose unreadable records are added to those that earlier runs kept."""

    def _open_rejects(self) -> AbstractContextManager[BinaryIO]:
        return Appendable(str(self.rejects)).open()
