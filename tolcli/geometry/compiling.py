"""A drawing compiled: freedoms as dimensions, play as gaps, and joints as margins."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tolcli.geometry import callout_rules
from tolcli.geometry import joints as kinds
from tolcli.geometry.feature_deviations import Deviating
from tolcli.geometry.features import Catalogue, DrawingError, Feature, Place
from tolcli.geometry.joints import Joined, Joint
from tolcli.geometry.placement import Placing


class Drawing:
    """Nothing but `faults` may be used if there are any."""

    def __init__(self, parts: Sequence[str], features: Sequence[Feature], joints: Sequence[Joint]) -> None:
        self.catalogue = Catalogue(features, parts)
        self.deviating = Deviating(self.catalogue)
        self.placing = Placing(self.catalogue, self.deviating)
        self.joints: list[Joined] = []
        self.faults: dict[Place, str] = {}
        self.warnings = self.deviating.warnings
        for feature in features:
            with self._noting(feature.place):
                self.deviating.motion(feature.members[0])
        for joint in joints:
            with self._noting(joint.place):
                self.joints.append(kinds.paired(joint, self.catalogue))
        for each in self.joints_of(kinds.RIGID):
            with self._noting(each.joint.place):
                kinds.make_rigid(each, self.placing)
                if not each.takes:
                    message = (
                        "this joint is redundant: earlier ones left it no freedom, so it is left out; move "
                        "it up, or make it a fit or clear"
                    )
                    self.warnings.append((each.joint.place, message))
        self.placing.release()
        for each in self.joints_of(kinds.LOOSE):
            with self._noting(each.joint.place):
                kinds.make_loose(each, self.placing)

    @contextmanager
    def _noting(self, place: Place) -> Iterator[None]:
        try:
            yield
        except DrawingError as error:
            # A circle of datums is met from each of its features.
            if not ("circular" in str(error) and any("circular" in each for each in self.faults.values())):
                self.faults.setdefault(error.place, str(error))
        except ValueError as error:
            self.faults.setdefault(place, str(error))

    def joints_of(self, wanted: Sequence[str]) -> list[Joined]:
        return [each for each in self.joints if each.joint.kind in wanted]

    @property
    def perfect(self) -> list[str]:
        """The features, other than points, that no callout moves."""
        features = self.catalogue.features.values()
        return [
            each.name
            for each in features
            if each.kind != "point" and each.frames.keys() <= set(callout_rules.FORMS)
        ]

    @property
    def left_out(self) -> list[str]:
        """The callouts of form."""
        return [
            f"{each.name}.{key}"
            for each in self.catalogue.features.values()
            for key in each.frames
            if key in callout_rules.FORMS
        ]

    @property
    def datums(self) -> set[str]:
        features = self.catalogue.features.values()
        return {
            f"{each.part}.{name}"
            for each in features
            for frame in each.frames.values()
            for datum in frame.datums
            for name in datum.names
        }
