"""Finds a browser's workspace again after a refresh, by a random token in a cookie.

The token is not in the address, so a link that is copied or projected gives away no data.
"""

import re
import secrets

import streamlit as st

from mrf_core.workspace.jobs.limits import is_public
from mrf_core.workspace.keeping.keeper import Keeper
from mrf_core.workspace.keeping.policy import EVERYONE, is_owner
from mrf_core.workspace.server import the_server
from mrf_core.workspace.state import Workspace

_COOKIE = "mrf_ppm_workspace"
_DAYS_KEPT = 180
_TOKEN = re.compile(r"[0-9a-f]{32}")
# In another site's frame a browser keeps only partitioned cookies, so it drops Streamlit's, and
# uploads fail. Streamlit's own setting for that would break them over plain HTTP instead.
_STORE_COOKIES = """<script>(() => {{
  const plain = "; path=/; SameSite=Lax" + (location.protocol === "https:" ? "; Secure" : "");
  const keep = (cookie) => {{
    document.cookie = cookie + plain;
    if ({may_be_framed} && !document.cookie.includes(cookie.split(";")[0]))
      document.cookie = cookie + "; path=/; SameSite=None; Secure; Partitioned";
  }};
  keep("{cookie}");
  if ({may_be_framed} && !document.cookie.includes("_streamlit_xsrf="))
    keep("_streamlit_xsrf=" + crypto.randomUUID().replaceAll("-", ""));
}})()</script>"""


def find_workspace() -> Workspace:
    return find_keeper().workspace


def find_keeper() -> Keeper:
    state = st.session_state
    if "workspace" in state:  # handed in by a test
        return state.get("keeper") or Keeper(state["workspace"])
    if "token" not in state:
        sent = str(st.context.cookies.get(_COOKIE, ""))
        state["token"] = sent if _TOKEN.fullmatch(sent) else secrets.token_hex(16)
        address, port = st.get_option("server.address"), st.get_option("server.port")
        state["is owner"] = is_owner(address, port, st.context.headers)
    return the_server().keeper(state["token"], state["is owner"])


def cookie_script() -> str:
    """HTML that stores the token: until the browser is closed, unless stored work hangs on it."""
    cookie = f"{_COOKIE}={st.session_state.get('token', '')}"
    if the_server().policy.mode == EVERYONE:
        cookie += f"; Max-Age={_DAYS_KEPT * 86400}"
    return _STORE_COOKIES.format(cookie=cookie, may_be_framed=str(is_public()).lower())
