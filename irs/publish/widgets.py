"""Jupyter widgets as a page shows them: standing still, at the values with which the notebook ended.

A page has no Python behind it. A slider that moved there would stand beside the numbers of another value.
"""

import html
from collections.abc import Iterator, Mapping
from typing import Any

Output = dict[str, Any]
VIEW = "application/vnd.jupyter.widget-view+json"
STATE = "application/vnd.jupyter.widget-state+json"


def models(executed: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The last state of each widget of an executed notebook, by its identifier."""
    saved = executed.get("metadata", {}).get("widgets", {}).get(STATE, {}).get("state", {})
    return {key: model["state"] for key, model in saved.items()}


def are_in(executed: Mapping[str, Any]) -> bool:
    """Whether a cell of an executed notebook shows a widget."""
    outputs = (output for cell in executed["cells"] for output in cell.get("outputs", []))
    return any(VIEW in output.get("data", {}) for output in outputs)


def standing_still(outputs: list[Output], states: Mapping[str, dict[str, Any]]) -> Iterator[Output]:
    """A cell's outputs, with plain ones in place of each widget."""
    for output in outputs:
        forms = dict(output.get("data", {}))
        if not (view := forms.pop(VIEW, None)):
            yield output
            continue
        if forms.keys() - {"text/plain"}:  # it brings its own picture
            yield output | {"data": forms}
        else:
            yield from _parts(view["model_id"], states)
        yield _shown(
            "text/html", "<p><em>This widget stands still here. It responds only in Jupyter.</em></p>"
        )


def _parts(key: str, states: Mapping[str, dict[str, Any]]) -> Iterator[Output]:
    """The label and the value of each control in a widget, and what each of its output areas holds."""
    # The names of the fields, also those with an underscore, are those of the widgets' published file format.
    state = states.get(key.removeprefix("IPY_MODEL_"), {})
    value = state.get("value", "")
    if state.get("index") is not None and (labels := state.get("_options_labels")):
        chosen = state["index"] if isinstance(state["index"], list) else [state["index"]]
        value = ", ".join(labels[place] for place in chosen)
    if state.get("_model_name") != "HTMLModel":
        value = html.escape(str(value))
    if text := ": ".join(filter(None, [html.escape(state.get("description", "")), value])):
        yield _shown("text/html", f"<div>{text}</div>")
    for output in standing_still(state.get("outputs", []), states):
        # The site joins all that a cell prints, which would put one widget's numbers below another's values.
        yield _shown("text/plain", "".join(output["text"])) if output["output_type"] == "stream" else output
    for child in state.get("children", []):
        yield from _parts(child, states)


def _shown(kind: str, text: str) -> Output:
    return {"output_type": "display_data", "data": {kind: text}, "metadata": {}}
