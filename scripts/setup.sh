# shellcheck shell=bash
# Set-up shared by the scripts in this folder, which source it. Each need_* function installs
# what is missing and is quick when nothing is.
#
#   APDPIC_NO_APT=1   leaves system packages alone, as on a cluster with its own MPI and HDF5

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=$ROOT/.venv

# Open MPI refuses to run as root without these, and in a container everyone is root.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

say() {
    printf '==> %s\n' "$*" >&2
}

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

have() {
    command -v "$1" >/dev/null
}

# need_packages NAME...: Debian or Ubuntu packages. Other systems must provide their own.
need_packages() {
    if [[ -n ${APDPIC_NO_APT:-} ]] || ! have apt-get; then
        return
    fi
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    for package; do
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
            missing+=("$package")
        fi
    done
    if ((${#missing[@]} == 0)); then
        return
    fi
    if ((EUID != 0)); then
        have sudo || die "have root install ${missing[*]}, or set APDPIC_NO_APT=1 to do without"
        apt=(sudo "${apt[@]}")
    fi
    say "installing ${missing[*]}"
    # One unreachable source fails the update, though the others may hold all that is needed.
    "${apt[@]}" update >&2 || true
    "${apt[@]}" -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "${missing[@]}" \
        >/dev/null || die "could not install ${missing[*]}"
}

# The compilers and libraries that build and launch the program.
need_toolchain() {
    have cargo || PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    have cargo || die "cargo is not on the PATH; install Rust from https://rustup.rs"
    need_packages build-essential pkg-config libclang-dev \
        openmpi-bin libopenmpi-dev libhdf5-openmpi-dev
}

need_linters() {
    have shellcheck || need_packages shellcheck
    if cargo fmt --version &>/dev/null && cargo clippy --version &>/dev/null; then
        return
    elif have rustup; then
        rustup component add rustfmt clippy
    else
        need_packages rustfmt rust-clippy
    fi
}

# need_python [EXTRA]: activates .venv, with the apdpic package and that extra of pyproject.toml.
need_python() {
    local extra=${1:-} wanted
    local stamp=$VENV/installed${extra:+-$extra}
    wanted="$ROOT $(cksum <"$ROOT/pyproject.toml")"
    if [[ ! -x $VENV/bin/python || $(cat "$stamp" 2>/dev/null) != "$wanted" ]]; then
        python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
        say "installing Python packages into $VENV"
        "$VENV/bin/python" -m pip --version &>/dev/null || python3 -m venv --clear "$VENV"
        "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
            --editable "$ROOT${extra:+[$extra]}" >&2
        printf '%s\n' "$wanted" | tee "$VENV/installed" >"$stamp"
    fi
    # Compiling only the modules in use, on their first import, halves the time to install.
    unset PYTHONDONTWRITEBYTECODE
    PATH=$VENV/bin:$PATH
}

# built_program PROFILE: where cargo puts the program, for `debug` or `release`.
built_program() {
    local target
    target=$(cargo metadata --manifest-path "$ROOT/Cargo.toml" --no-deps --format-version 1 |
        sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
    printf '%s\n' "$target/$1/apdpic-mpi"
}

# Sets APDPIC_MPI to a fresh release build, unless it already names a program.
need_program() {
    if [[ -z ${APDPIC_MPI:-} ]]; then
        need_toolchain
        say "building apdpic-mpi"
        (cd "$ROOT" && cargo build --release --locked)
        APDPIC_MPI=$(built_program release)
    fi
    export APDPIC_MPI
}
