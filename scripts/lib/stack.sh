# shellcheck shell=bash
# Finds or unpacks a Vulkan stack that knows VK_KHR_copy_memory_indirect. Sourced by the scripts.

stack_cache=${COPYGUARD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/copyguard}
stack_suite=${COPYGUARD_SUITE:-forky}
stack_prefix=$stack_cache/$stack_suite
newest_extension=VK_KHR_device_address_commands # as in scripts/cmake/Dependencies.cmake
stack_packages=(libvulkan-dev mesa-vulkan-drivers vulkan-validationlayers vulkan-utility-libraries-dev
  glslang-tools spirv-tools spirv-tools-dev spirv-tools-headers spirv-headers vulkan-tools
  libvulkan-memory-allocator-dev libvulkan-volk-dev mesa-drm-shim libdw1t64)

fail() {
  echo "copyguard: $*" >&2
  exit 1
}

# COPYGUARD_STACK=system|cache overrides the look at the installed headers.
system_vulkan_is_current() {
  case ${COPYGUARD_STACK:-auto} in
    system) return 0 ;;
    cache) return 1 ;;
    auto) grep -qs "define $newest_extension " "${VULKAN_SDK:-/usr}/include/vulkan/vulkan_core.h" ;;
    *) fail "COPYGUARD_STACK must be auto, system or cache, not '$COPYGUARD_STACK'" ;;
  esac
}

debian_mirror() {
  if [[ -n ${COPYGUARD_MIRROR:-} ]]; then
    echo "$COPYGUARD_MIRROR"
    return
  fi
  local codename
  codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  # shellcheck disable=SC2016 # apt expands these fields itself
  apt-get indextargets --no-release-info --format '$(RELEASE) $(COMPONENT) $(REPO_URI)' |
    awk -v release="$codename" '$1 == release && $2 == "main" && !found++ { print $3 }'
}

download_stack() {
  local work=$1 mirror keyring=/usr/share/keyrings/debian-archive-keyring.gpg
  local or_sdk="Or install a recent Vulkan SDK, and set VULKAN_SDK to it."
  local remedy="If this machine's apt sources are not Debian's, set COPYGUARD_MIRROR to the address of a Debian mirror, and
install a debian-archive-keyring that is new enough for $stack_suite. $or_sdk"
  command -v apt-get >/dev/null || fail "a Vulkan stack can be unpacked only with apt-get and dpkg; install those. $or_sdk"
  mirror=$(debian_mirror)
  [[ -n $mirror ]] || fail "found no mirror in the apt sources.
$remedy"
  mkdir -p "$work"/{lists/partial,cache/archives/partial,empty}
  touch "$work/status"
  echo "deb [signed-by=$keyring] $mirror $stack_suite main" >"$work/sources.list"
  local apt=(apt-get -qq -y -o "Dir::Etc::sourcelist=$work/sources.list" -o "Dir::Etc::sourceparts=$work/empty"
    -o "Dir::State::lists=$work/lists" -o "Dir::State::status=$work/status" -o "Dir::Cache=$work/cache"
    -o "Dir::State::extended_states=$work/extended_states" -o Debug::NoLocking=1
    -o "APT::Sandbox::User=$(id -un)" -o Acquire::Retries=3)
  "${apt[@]}" update --error-on=any || fail "could not read the $stack_suite package lists from $mirror.
$remedy"
  "${apt[@]}" --no-install-recommends --download-only install "${stack_packages[@]}" ||
    fail "could not download the Vulkan stack"
}

# One from an earlier release may lack a package.
stack_is_whole() {
  [[ -f $stack_prefix/packages && $(<"$stack_prefix/packages") == "${stack_packages[*]}" ]]
}

# The prefix appears by one rename, so whatever an interrupted run leaves behind is never taken for a stack.
unpack_stack() (
  mkdir -p "$stack_cache"
  exec 9>"$stack_cache/lock"
  flock 9
  stack_is_whole && exit 0
  echo "copyguard: unpacking a current Vulkan stack into $stack_prefix" >&2
  local work=$stack_prefix.partial package
  rm -rf "$work"
  download_stack "$work" >&2
  for package in "$work"/cache/archives/*.deb; do
    dpkg -x "$package" "$work/root" || fail "could not unpack $package"
  done
  echo "${stack_packages[*]}" >"$work/root/packages"
  [[ ! -d $stack_prefix ]] || mv "$stack_prefix" "$work/old"
  mv "$work/root" "$stack_prefix"
  rm -rf "$work"
)

ensure_stack() {
  system_vulkan_is_current || stack_is_whole || unpack_stack
}
