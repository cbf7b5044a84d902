"""Setting up and building: the stack's cache, old headers and new registries."""

import json
import os
import re
import sys
from pathlib import Path

from support import BUILD, ON_STACK, ROOT, Case

# Stands in for apt-get: "downloads" one small package, or dies halfway.
FAKE_APT = """#!/bin/sh
echo "$*" >>"$HERE/calls"
case "$*" in *download-only*) ;; *) exit 0 ;; esac
archives=$COPYGUARD_CACHE/forky.partial/cache/archives
if [ -n "$INTERRUPT" ]; then echo broken >"$archives/half.deb"; kill -KILL "$PPID"; exit 1; fi
cp "$HERE/stack.deb" "$archives"
"""


class Setup(Case):
    def script(self, path, text):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text)
        (self.folder / path).chmod(0o755)

    def test_interrupted_download_does_not_poison_the_cache_and_a_whole_one_is_reused(self):
        self.script("bin/apt-get", FAKE_APT)
        self.script("package/usr/bin/hello", "#!/bin/sh\necho hello from the stack\n")
        self.script("package/DEBIAN/control",
                    "Package: stack\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n")
        self.call("dpkg-deb", "--build", "package", "stack.deb")
        env = {"PATH": f"{self.folder}/bin:{os.environ['PATH']}", "HERE": str(self.folder), "COPYGUARD_STACK": "cache",
               "COPYGUARD_CACHE": str(self.folder / "cache"), "COPYGUARD_SUITE": "forky",
               "COPYGUARD_MIRROR": "file:/unused"}
        self.call(ON_STACK, "hello", env=env | {"INTERRUPT": "1"}, status=137)
        self.assertEqual(self.call(ON_STACK, "hello", env=env).stdout, "hello from the stack\n")
        (self.folder / "calls").unlink()
        self.assertEqual(self.call(ON_STACK, "hello", env=env).stdout, "hello from the stack\n")
        self.assertFalse((self.folder / "calls").exists())
        (self.folder / "cache/forky/packages").write_text("fewer packages\n")
        self.assertEqual(self.call(ON_STACK, "hello", env=env).stdout, "hello from the stack\n")
        self.assertIn("mesa-drm-shim", (self.folder / "calls").read_text())

    def test_sources_that_are_not_debians_get_a_remedy(self):
        env = {"PATH": f"{self.folder}/bin:{os.environ['PATH']}", "COPYGUARD_STACK": "cache", "COPYGUARD_MIRROR": "",
               "COPYGUARD_CACHE": str(self.folder / "cache")}
        other_sources = '[ "$1" = indextargets ] || exit 100; . /etc/os-release; echo $VERSION_CODENAME main file:/x'
        for apt in ("exit 0", other_sources):
            self.script("bin/apt-get", f"#!/bin/sh\n{apt}\n")
            self.assertRegex(self.call(ON_STACK, "true", env=env, status=1).stderr,
                             r"(?s)not Debian's, set COPYGUARD_MIRROR.*set VULKAN_SDK")

    def test_old_headers_get_a_clear_message(self):
        self.script("sdk/include/vulkan/vulkan_core.h", "#define VK_HEADER_VERSION 239\n"
                    "#define VK_HEADER_VERSION_COMPLETE VK_MAKE_API_VERSION(0, 1, 3, VK_HEADER_VERSION)\n")
        result = self.call("cmake", "-S", ROOT, "-B", "build", f"-DVulkan_INCLUDE_DIR={self.folder}/sdk/include",
                           status=1)
        self.assertRegex(" ".join(result.stderr.split()), r"\(1\.3\.239\) are too old.*scripts/build")

    def test_newer_registry_does_not_break_the_tables(self):
        registry = json.loads((Path(os.environ["COPYGUARD_REGISTRY"]) / "validusage.json").read_text(encoding="utf-8"))
        rules = registry["validation"]["VkCopyMemoryIndirectCommandKHR"]["core"]
        rules[0] = {"vuid": "VUID-VkCopyMemoryIndirectCommandKHR-size-99999", "text": "new"}
        rules[1]["text"] = 'a <code>"quoted"</code>\nback\\slash'
        (self.folder / "validusage.json").write_text(json.dumps(registry))
        self.call(sys.executable, ROOT / "vuid_tables/generate.py", ROOT / "vuid_tables/rules.ini",
                  "validusage.json", ".")
        rows = (self.folder / "rule_rows.inc").read_text(encoding="utf-8")
        self.assertIn('{"VUID-VkCopyMemoryIndirectCommandKHR-srcAddress-10958", "", "", ""}', rows)
        self.assertIn(r'"a \"quoted\" back\\slash"', rows)

    def test_device_rules_may_outgrow_a_word(self):
        extra = "".join(f"[Extra{n}]\nwhere = device\ndangerous = yes\nid = WARNING-{n}\n" for n in range(40))
        (self.folder / "rules.ini").write_text(extra + (ROOT / "vuid_tables/rules.ini").read_text(encoding="utf-8"))
        self.call(sys.executable, ROOT / "vuid_tables/generate.py", "rules.ini",
                  Path(os.environ["COPYGUARD_REGISTRY"]) / "validusage.json", ".")
        (self.folder / "main.cpp").write_text("""
            #include "vulkan/objects/gpu_layout.h"
            using namespace copyguard::gpu;
            int main() {
              Faults faults = noFaults();
              flag(faults, kDriverMismatch, true);
              const bool harmless = breaksAny(faults) && !isDangerous(faults);
              flag(faults, kExtra39, true);
              return !(kDriverMismatch > 64 && harmless && isDangerous(faults) && !breaks(faults, kExtra7));
            }""")
        self.call("c++", "-std=c++20", "-I.", f"-I{ROOT}/src", f"-I{ROOT}/gpu_checks", "main.cpp")
        self.call("./a.out")

    def test_no_shader_claims_more_alignment_than_its_references_have(self):
        for name in ("small_image_0", "large_memory_0", "large_memory_1"):
            words = (BUILD / "generated" / f"{name}.inc").read_text().split()
            code = b"".join(int(word[:-2], 16).to_bytes(4, "little") for word in words)
            (self.folder / "shader.spv").write_bytes(code)
            listing = self.call(ROOT / "scripts/run", "spirv-dis", "shader.spv").stdout
            self.assertEqual(set(re.findall(r"Aligned\S* (\d+)", listing)), {"4", "8"})

    def test_layers_export_only_the_loaders_entry_point(self):
        for library in ("libVkLayer_copyguard.so", "libVkLayer_copyguard_tap.so"):
            symbols = self.call("nm", "--dynamic", "--defined-only", "--format=just-symbols", BUILD / "lib" / library)
            self.assertEqual(symbols.stdout.split(), ["vkNegotiateLoaderLayerInterfaceVersion"])
