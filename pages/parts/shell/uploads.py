"""Frees Streamlit's own copy of each upload, which it would keep until the tab is closed."""

from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx


def take_uploads(label: str, key: str, take: Callable[[list[Any]], None], **more: Any) -> None:
    """An uploader that hands over its files and empties itself, since it would forget them."""
    turn = st.session_state.setdefault(f"{key}-turn", 0)

    def hand_over() -> None:
        if uploads := st.session_state[f"{key}-{turn}"]:
            files = uploads if isinstance(uploads, list) else [uploads]
            take(files)
            st.session_state[f"{key}-turn"] += 1
            _release(files)

    # Files are still here if another event cut the callback short, and it is not called twice.
    if st.file_uploader(label, key=f"{key}-{turn}", on_change=hand_over, **more):
        hand_over()
        st.rerun()


def release_all() -> None:
    """For when a page is left, and its uploaders with it."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)


def _release(files: list[Any]) -> None:
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        for file in files:
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)
