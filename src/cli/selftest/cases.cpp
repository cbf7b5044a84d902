#include "cli/selftest/cases.h"

#include <fmt/format.h>

#include "cli/formats/run_report.h"

namespace copyguard {

std::vector<Case> casesFor(const TestedFamily& family) {
  const bool hasDriverCopies = !family.driverCommands.empty();
  const bool runsShaders = family.skipsBadRecords;
  std::vector<Case> cases;
  const auto add = [&](bool applies, Case each) {
    each.usesDriverCopies &= hasDriverCopies;
    if (applies) cases.push_back(std::move(each));
  };
  add(hasDriverCopies, {"valid copies to memory", false, tryDriverMemoryCopies});
  add(hasDriverCopies, {"valid copies to images", false, tryDriverImageCopies});
  add(hasDriverCopies && runsShaders, {"an empty memory record does nothing", false, tryEmptyMemoryRecord});
  add(hasDriverCopies && runsShaders, {"an empty image record does nothing", false, tryEmptyImageRecords});
  add(true, {"timed copies", false, measureCopies});

  // On each side of the sizes at which the pre-pass changes its method.
  for (const uint32_t count : {1, 64, 65, 2048, 2049, 200000}) {
    add(true, {fmt::format("{} written by {}, valid and not", counted(count, "record"),
                           runsShaders ? "a shader" : "the host"),
               true, [count](TestDevice& device) { tryRecords(device, count); }});
  }
  add(runsShaders, {"a bad image record among valid ones", true, tryBadImageRecord});
  add(runsShaders, {"the program's pipeline, descriptors and push constants are kept", true, tryKeptState});
  add(true, {"a race, and the same with a barrier", true, tryRace});
  add(true, {"an overrun within an annotated pool", true, tryAnnotations});
  add(runsShaders, {"an instrumented shader", true, tryInstrumentedShader, {{"VK_COPYGUARD_CHECK_SHADERS", "true"}}});
  const std::pair emulate{"VK_COPYGUARD_EMULATE", "always"};
  const std::pair verify{"VK_COPYGUARD_VERIFY_COPIES", "true"};
  add(runsShaders, {"emulated copies to memory", true, tryValidMemoryCopies, {emulate}, false});
  add(runsShaders, {"emulated copies to images", true, tryEachTexelSize, {emulate}, false});
  add(runsShaders, {"verified copies to memory", true, tryValidMemoryCopies, {verify}});
  add(runsShaders, {"verified copies to images", true, tryEachTexelSize, {verify}});
  add(true, {"timed copies", true, measureCopies});
  return cases;
}

}  // namespace copyguard
