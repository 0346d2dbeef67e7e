"""The uploader that hands its files over."""

import pytest
from streamlit.testing.v1 import AppTest


def page():
    import streamlit as st
    from streamlit.runtime.scriptrunner import RerunData, RerunException

    from pages.parts.shell.uploads import take_uploads

    def take(files):
        if st.session_state.pop("interrupted", False):  # as a second upload does to the first
            raise RerunException(RerunData())
        st.session_state["taken"] += [file.name for file in files]

    take_uploads("Table", "table", take)


@pytest.mark.parametrize("interrupted", [False, True])
def test_an_upload_is_taken_once_even_if_its_callback_is_cut_short(interrupted):
    app = AppTest.from_function(page, default_timeout=30).run()
    app.session_state["taken"], app.session_state["interrupted"] = [], interrupted
    app.file_uploader[0].upload("table.csv", b"id,y\na,1\n").run()
    assert not app.exception and app.session_state["taken"] == ["table.csv"]
    assert not app.file_uploader[0].value
