"""Who is in each cluster: the data's other columns, or those of a further table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import streamlit as st

from mrf_core.inputs import read_panel
from mrf_core.inputs.by_region.region_values import region_values
from mrf_core.inputs.files import InputFile
from mrf_core.outputs.exports import spreadsheets
from mrf_core.outputs.text.profile import (
    PROFILE_CAPTION,
    profile_columns,
    profile_table,
    shown_values,
)
from mrf_core.workspace.kept_run import KeptRun
from pages.parts.data.widgets import Form
from pages.parts.shell import frame
from pages.parts.shell.uploads import take_uploads

if TYPE_CHECKING:
    from mrf_core.api import Result

_SHOWN_AT_FIRST, _ROWS_WITHOUT_SCROLLING = 6, 12


def show_profile(run: KeptRun, result: Result) -> None:
    main, side = st.columns([9, 4], gap="medium")
    with side:
        _choose_table(run)
    with main, frame.refusals(stop=False):
        notes: list[str] = []
        file, dataset = run.display.profiled, result.dataset
        values = region_values(dataset, read_panel(file), notes) if file else shown_values(result)
        columns = profile_columns(result, values)
        chosen = Form(run.page, f"profile-{run.key}").widget(
            st.multiselect,
            "profile",
            "Compare them on",
            sorted(columns),
            default=columns[:_SHOWN_AT_FIRST],
            among=columns,
        )
        if chosen:
            frame.table(profile_table(result, chosen, values), _ROWS_WITHOUT_SCROLLING)
            st.caption(PROFILE_CAPTION)
        frame.bullets(notes)
        side.download_button(
            "Download the profile",
            lambda: spreadsheets.to_csv(spreadsheets.profile(result, values)),
            "profile.csv",
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )


def _choose_table(run: KeptRun) -> None:
    def use(file: InputFile | None) -> None:
        run.show_with(profiled=file, page=run.display.page.without(["profile"]))

    def take(files: list[Any]) -> None:
        use(InputFile(files[0].name, files[0].getvalue()))

    if (file := run.display.profiled) is not None:
        st.markdown(f"The columns come from **{frame.plain(file.name)}**.")
        st.button("Use the data's own", on_click=use, args=(None,))
    take_uploads(
        "Compare them on another table",
        "profile-table",
        take,
        help="Any table by region, such as income, coast or party, with the regions' ids or names.",
    )
