"""The bar of steps, and the ways from one page to another."""

import secrets

import streamlit as st

from pages.parts.shell import uploads

# By title: the script, and its label in the bar.
_PAGES = {
    "Start": ("app.py", "Start"),
    "Data": ("pages/1_Data.py", "1 · Data"),
    "Neighbours": ("pages/2_Neighbours.py", "2 · Neighbours"),
    "Fit": ("pages/3_Fit.py", "3 · Fit"),
    "Results": ("pages/4_Results.py", "4 · Results"),
    "Compare": ("pages/5_Compare.py", "5 · Compare"),
    "Export": ("pages/6_Export.py", "6 · Export"),
    "Learn": ("pages/7_Learn.py", "Learn"),
}
# The nonce makes each copy new, so that the browser runs it. If the bar's link cannot be found,
# the page is loaded by its address, and the cookie leads back to the workspace.
_FOLLOW = """<script data-nonce="{nonce}">(function follow(tries) {{
  const link = document.querySelector(".st-key-steps a[href='{there}']");
  if (link) link.click();
  else if (tries) setTimeout(follow, 50, tries - 1);
  else location.assign(location.pathname.replace(/\\/?{here}\\/?$/, "") + "/{there}");
}})(40)</script>"""
# On a phone the bar is wider than the screen.
_REVEAL = """<script data-page="{here}">(function reveal(tries) {{
  const step = document.querySelector(".st-key-step-here a[href$='{here}']");
  if (step) step.scrollIntoView({{ inline: "center", block: "nearest" }});
  else if (tries) setTimeout(reveal, 100, tries - 1);
}})(50)</script>"""


def draw_bar(current: str) -> None:
    with st.container(key="steps", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("**mrf-ppm**", width="content")
        for title, (_, label) in _PAGES.items():
            with st.container(key="step-here" if title == current else None, width="content"):
                link(title, label, icon=None)
    st.session_state["departure"] = st.container(key="departure")
    if address := _address(current):
        st.session_state["departure"].html(
            _REVEAL.format(here=address), unsafe_allow_javascript=True
        )
    if st.session_state.get("page") != current:
        if "page" in st.session_state:
            uploads.release_all()
        st.session_state.update(page=current, destination=None)
    if destination := st.session_state["destination"]:  # the run that asked was cut short
        go_to(destination)


def link(title: str, label: str, icon: str | None = ":material/arrow_forward:") -> None:
    st.page_link(_PAGES[title][0], label=label, icon=icon)


def next_step(title: str) -> None:
    with st.container(key="next-step", horizontal=True, horizontal_alignment="right"):
        link(title, f"Next: {title}")


def is_leaving() -> bool:
    return st.session_state["destination"] is not None


def go_to(title: str) -> None:
    """Has the browser follow that page's link in the bar. This page runs on until it does.

    After `st.switch_page`, a progress tick that is already on its way would take the browser
    back to the old page and leave it blank. A followed link stops the ticks first.
    """
    st.session_state["destination"] = title
    script = _FOLLOW.format(
        here=_address(st.session_state["page"]),
        there=_address(title),
        nonce=secrets.token_hex(4),
    )
    st.session_state["departure"].html(script, unsafe_allow_javascript=True)


def _address(title: str) -> str:
    return "" if title == "Start" else title
