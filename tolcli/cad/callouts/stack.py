"""All the callouts of a model as a stack file."""

import os

from tolcli.cad.callouts.callout import left_out
from tolcli.cad.callouts.drawing import ONLY_DRAWN, Drawing
from tolcli.cad.callouts.features import entries
from tolcli.cad.drafting.draft import Draft, DraftPart
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.drafting.record import record
from tolcli.cad.model import Instance, Model, Part
from tolcli.errors import InputError, Problem


def stack_of_callouts(model: Model, drawing: Drawing, figures: Figures, folder: str) -> Draft:
    """`folder` is the stack file's. Raises InputError if there is no callout to write."""
    if not drawing.parts:
        raise _nothing_to_write(model, drawing)
    name = os.path.basename(model.path)
    heading = [
        f"The callouts of {name}, with their features and datums. Add joints and requirements to analyze it. "
        "A size with no tolerance is as modelled, and exact; a feature with no callout is perfect.",
        *(f"Left out: {each}." for each in left_out(drawing.accounts)),
    ]
    draft = Draft(heading, {"name": name, "units": figures.unit, "standard": drawing.standard})
    instances = {name: each for name, each in model.instances.items() if each.part in drawing.parts}
    originals: dict[Part, Instance] = {}
    for name, instance in instances.items():
        original = originals.setdefault(instance.part, instance)
        if original is instance:
            own = drawing.parts[instance.part]
            features = entries(own.features, own.callouts, figures)
            draft.parts[name] = DraftPart(figures.placement(instance.placement), features)
        else:
            step = original.placement.undone.then(instance.placement)
            draft.parts[name] = DraftPart({"like": original.name, **figures.placement(step)})
    draft.cad = record(model, instances, figures, folder)
    return draft


def _nothing_to_write(model: Model, drawing: Drawing) -> InputError:
    what = "none of its callouts can go into a stack" if drawing.accounts else "it has no callouts"
    mend = "for the stack of a gap, give --between and two faces, which 'tol view' shows"
    messages = [ONLY_DRAWN, mend] if drawing.is_only_drawn else [f"{what}; {mend}"]
    return InputError(*(Problem(each, model.path) for each in messages + left_out(drawing.accounts)))
