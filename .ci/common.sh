# What the scripts of this folder share. Source it.

repo=$(cd "$(dirname "$0")/.." && pwd)
python=${VENV:-$repo/.venv}/bin/python
# Set-ups that are too slow to repeat are kept here. It is safe to delete.
kept=${CODEGEN_CI_DIR:-$HOME/.cache/pontryagin-codegen-ci}
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore

missing=""
need() { # need "PACKAGES" COMMAND...: install_missing installs the packages if the command fails
    packages=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $packages"
}

install_missing() {
    [ -n "$missing" ] || return 0
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing
    missing=""
}

make_wheel() { # make_wheel FOLDER: of the files as they are now, committed or not
    mkdir "$1/source"
    (cd "$repo" && git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -T - -c) | tar -x -C "$1/source"
    "$python" -m pip wheel --quiet --no-deps --wheel-dir "$1" "$1/source"
}

zig_program() {
    "$python" -c "import ziglang; print(ziglang.__path__[0] + '/zig')"
}

is_set_up() { # is_set_up FOLDER: for today's dependencies
    [ "$(cat "$1/set-up" 2>/dev/null)" = "$(cksum <"$repo/pyproject.toml")" ]
}

mark_set_up() {
    cksum <"$repo/pyproject.toml" >"$1/set-up"
}
