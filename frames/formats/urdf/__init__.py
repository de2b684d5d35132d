"""URDF: the kinematics of a robot."""

from frames.formats.base import Format, each_file
from frames.formats.urdf import reader, writer

FORMATS = (
    Format(
        name="urdf",
        suffixes=(".urdf",),
        recognises=reader.recognises,
        read=each_file(reader.read),
        write=writer.write,
        not_kept=reader.NOT_KEPT,
    ),
)
