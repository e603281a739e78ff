"""The kinds of joint, a class and a file for each. Start at `base.py`.

A new kind is a subclass of `RigidJoint` or `LooseJoint`, an entry here, and its key in
`stackfile/schema/part_keys.py`.
"""

from tolcli.geometry.joints.base import Joint
from tolcli.geometry.joints.clear import Clear
from tolcli.geometry.joints.coaxial import Coaxial
from tolcli.geometry.joints.fit import ClearanceFit
from tolcli.geometry.joints.flush import Flush

KINDS: dict[str, type[Joint]] = {each.kind: each for each in (Flush, Coaxial, ClearanceFit, Clear)}
