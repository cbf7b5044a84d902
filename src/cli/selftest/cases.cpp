#include "cli/selftest/cases.h"

#include <fmt/format.h>

#include "base/rules/record_kind.h"
#include "cli/formats/run_report.h"

namespace copyguard {
namespace {

using Commands = std::vector<Command>;

Commands commandsOn(const TestedFamily& family, bool withEmulated) {
  Commands commands;
  const auto ofDriver = [&](Command each) { return family.driverHas(each); };
  std::ranges::copy_if(kCommands, std::back_inserter(commands), ofDriver);
  if (withEmulated && family.emulatesTheRest) {
    std::ranges::remove_copy_if(kCommands, std::back_inserter(commands), ofDriver);
  }
  return commands;
}

Commands toMemory(Commands commands) {
  std::erase_if(commands, isImage);
  return commands;
}

Commands toImages(Commands commands) {
  std::erase_if(commands, std::not_fn(isImage));
  return commands;
}

// Where the command makes no difference to the layer.
Commands firstOf(const Commands& commands) { return commands.empty() ? Commands() : Commands{commands.front()}; }

void tryCopiesInDevice(TestDevice& device, Command command) {
  isImage(command) ? tryImageCopiesInDevice(device, command) : tryMemoryCopiesInDevice(device, command);
}

void tryAllBarriers(TestDevice& device, Command command) {
  tryBarriersAfterCopy(device, command);
  tryBarriersBeforeCopy(device, command);
}

}  // namespace

std::optional<Command> Case::driverCommandBehind(Command command, const TestedFamily& family) const {
  if (!usesDriverCopies) return std::nullopt;
  if (family.driverHas(command)) return command;
  // The layer turns an NV call into a KHR one where it can.
  const Command khr = kindOf(command).khr;
  return family.driverHas(khr) ? std::optional(khr) : std::nullopt;
}

std::vector<Case> casesFor(const TestedFamily& family) {
  const Commands ofDriver = commandsOn(family, false);
  const Commands memory = toMemory(commandsOn(family, true));
  const Commands images = toImages(commandsOn(family, true));
  const bool hasDriverCopies = !ofDriver.empty();
  const bool runsShaders = family.skipsBadRecords;
  std::vector<Case> cases;
  const auto add = [&](bool applies, Case each) {
    if (applies) cases.push_back(std::move(each));
  };
  add(hasDriverCopies, {"valid copies to memory", false, toMemory(ofDriver), tryDriverMemoryCopies});
  add(hasDriverCopies, {"valid copies to images", false, toImages(ofDriver), tryDriverImageCopies});
  add(hasDriverCopies, {"valid copies in the device's memory", false, ofDriver, tryCopiesInDevice});
  add(hasDriverCopies, {"valid copies to a mip level, to 3D slices and to compressed blocks", false, toImages(ofDriver),
                        tryLevelsSlicesAndBlocks});
  add(hasDriverCopies && runsShaders,
      {"an empty memory record does nothing", false, toMemory(ofDriver), tryEmptyMemoryRecord});
  add(hasDriverCopies && runsShaders,
      {"an empty image record does nothing", false, toImages(ofDriver), tryEmptyImageRecords});
  add(hasDriverCopies, {"the narrowest barrier from a copy to each reader", false, ofDriver, tryBarriersAfterCopy});
  add(hasDriverCopies && family.kind != "transfer",
      {"the narrowest barrier from a shader to a copy", false, ofDriver, tryBarriersBeforeCopy});
  add(true, {"timed copies", false, firstOf(memory), measureCopies});

  // On each side of the sizes at which the pre-pass changes its method.
  for (const uint32_t count : {1, 64, 65, 2048, 2049, 200000}) {
    add(true, {fmt::format("{} written by {}, valid and not", counted(count, "record"),
                           runsShaders ? "a shader" : "the host"),
               true, memory, [count](TestDevice& device, Command command) { tryRecords(device, command, count); }});
  }
  add(runsShaders, {"a bad image record among valid ones", true, images, tryBadImageRecord});
  add(runsShaders, {"the program's pipeline, descriptors and push constants are kept", true, memory, tryKeptState});
  add(true, {"a race, and the same with a barrier", true, firstOf(memory), tryRace});
  add(hasDriverCopies && runsShaders, {"the narrowest barriers are no race", true, ofDriver, tryAllBarriers});
  add(true, {"an overrun within an annotated pool", true, firstOf(memory), tryAnnotations});
  const std::pair shaders{"VK_COPYGUARD_CHECK_SHADERS", "true"};
  const std::pair emulate{"VK_COPYGUARD_EMULATE", "always"};
  const std::pair verify{"VK_COPYGUARD_VERIFY_COPIES", "true"};
  add(runsShaders, {"an instrumented shader", true, firstOf(memory), tryInstrumentedShader, {shaders}});
  add(runsShaders, {"emulated copies to memory", true, memory, tryEachKindOfMemoryCopy, {emulate}, false});
  add(runsShaders, {"emulated copies to images", true, images, tryEachKindOfImage, {emulate}, false});
  add(runsShaders, {"verified copies to memory", true, memory, tryEachKindOfMemoryCopy, {verify}});
  add(runsShaders, {"verified copies to images", true, images, tryEachKindOfImage, {verify}});
  add(true, {"timed copies", true, firstOf(memory), measureCopies});
  return cases;
}

}  // namespace copyguard
