# shellcheck shell=bash
# Installs the ordinary build tools and libraries, and for the tests of emulation the system's own loader and lavapipe.
# Sourced by the scripts.

# shellcheck disable=SC2034 # the lists are used by the scripts that source this file
build_packages=(g++ cmake ninja-build python3 debian-archive-keyring libgtest-dev nlohmann-json3-dev libcli11-dev
  libfmt-dev libxxhash-dev libdw-dev)
# shellcheck disable=SC2034
test_packages=(git dpkg-dev file binutils clang lintian python3-jsonschema libvulkan1 mesa-vulkan-drivers)
# shellcheck disable=SC2034
mingw_packages=(g++-mingw-w64-x86-64-posix googletest)
# shellcheck disable=SC2034
wine_packages=(wine wine64 xvfb xauth libvulkan1 mesa-vulkan-drivers)
# shellcheck disable=SC2034
lint_packages=(git clang-format-19 clang-tidy-22 shellcheck flake8 mypy)

ensure_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "copyguard: this system has no dpkg; if something is missing, install what Debian calls: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "copyguard: installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  if ! { "${as_root[@]}" apt-get -qq update &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends install "${missing[@]}"; } >&2; then
    fail "could not install them; as root, run: apt-get install ${missing[*]}
Those are their names in Debian 12. Where another system lacks one, add a source that has it, or use a debian:12 container."
  fi
}
