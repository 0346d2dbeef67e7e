"""Widgets whose values live in the workspace, and so outlast the page."""

from collections.abc import Callable, Collection, Mapping, MutableMapping, Sequence
from typing import Any

import streamlit as st

from mrf_core.inputs.wording import WARNING
from pages.parts.shell import frame


class Form:
    def __init__(self, values: MutableMapping[Any, Any], prefix: str) -> None:
        self.values, self._prefix = values, prefix

    def one(
        self, name: Any, label: str, options: Sequence[Any] | Mapping[Any, str], **more: Any
    ) -> Any:
        """A select box. With a placeholder it may be left empty."""
        if more.get("accept_new_options") and self.values.get(name) not in (None, *options):
            options = [*options, self.values[name]]
        if self.values.get(name) not in options:
            self.values[name] = None if "placeholder" in more else next(iter(options), None)
        if isinstance(options, Mapping):
            more["format_func"] = options.get
        index = None if "placeholder" in more else 0
        return self.widget(st.selectbox, name, label, list(options), index=index, **more)

    def many(self, name: Any, label: str, options: Sequence[Any], **more: Any) -> list[Any]:
        chosen, known = self.values.get(name) or [], set(options)
        if more.get("accept_new_options"):
            options = [*options, *(value for value in chosen if value not in known)]
        else:
            chosen = [value for value in chosen if value in known]
        self.values[name] = chosen
        return self.widget(st.multiselect, name, label, options, select_all=False, **more)

    def widget(
        self,
        draw: Callable[..., Any],
        name: Any,
        *arguments: Any,
        default: Any = None,
        among: Collection[Any] | None = None,
        **more: Any,
    ) -> Any:
        """`default` is shown until there is a value. Of a list, only what is `among` those is."""
        key = f"{self._prefix}-{name}"

        def store() -> None:
            self.values[name] = st.session_state[key]

        value = self.values.get(name)
        value = default if value is None else value
        if among is not None:
            value = [item for item in value if item in among]
        # Setting a text box would wipe what is being typed in it.
        if draw != st.text_input or st.session_state.get(key) != value:
            st.session_state[key] = value
        return draw(*arguments, key=key, on_change=store, **more)


def show_warnings(notes: Sequence[str]) -> None:
    for note in notes:
        if note.startswith(WARNING):
            st.warning(frame.message(note.removeprefix(WARNING)), icon=":material/warning:")
