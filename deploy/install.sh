#!/bin/sh
# Installs this checkout in a folder, with the sampler compiled. Any user can then run
# FOLDER/start, which needs no right to write there.
set -eu
source=$(cd "$(dirname "$0")/.." && pwd)
umask 022
mkdir -p "${1:?Usage: install.sh FOLDER}"
cd "$1"
"${PYTHON:-python3}" -m venv venv
venv/bin/python -m pip install --quiet --no-cache-dir "$source"
NUMBA_CACHE_DIR="$PWD/kernels" venv/bin/python -m mrf_core.warm_up
cat >start <<'END'
#!/bin/sh
here=$(cd "$(dirname "$0")" && pwd)
NUMBA_CACHE_DIR="$here/kernels" exec "$here/venv/bin/mrf-ppm" --public "$@"
END
chmod a+x start
chmod -R a+rX,a-w venv kernels start
