// The cases of the selftest. Each runs in a process of its own, on one queue family.
#pragma once

#include <functional>

#include "cli/selftest/outcome.h"

namespace copyguard {

class TestDevice;

struct Case {
  // The driver's command that makes the copies of `command` here, if one does.
  std::optional<Command> driverCommandBehind(Command command, const TestedFamily& family) const;

  std::string name;
  bool withLayer = false;
  std::vector<Command> commands;  // the driver's own first; each is judged apart
  std::function<void(TestDevice&, Command)> run;
  // The layer's variables, where they differ from those of every case.
  std::vector<std::pair<const char*, const char*>> settings;
  bool usesDriverCopies = true;
};

std::vector<Case> casesFor(const TestedFamily& family);

// These throw WrongResult or Failure.
void tryDriverMemoryCopies(TestDevice& device, Command command);
void tryMemoryCopiesInDevice(TestDevice& device, Command command);
void tryEmptyMemoryRecord(TestDevice& device, Command command);
void tryEachKindOfMemoryCopy(TestDevice& device, Command command);
void tryDriverImageCopies(TestDevice& device, Command command);
void tryImageCopiesInDevice(TestDevice& device, Command command);
void tryLevelsSlicesAndBlocks(TestDevice& device, Command command);
void tryEmptyImageRecords(TestDevice& device, Command command);
void tryEachKindOfImage(TestDevice& device, Command command);
void tryBarriersAfterCopy(TestDevice& device, Command command);
void tryBarriersBeforeCopy(TestDevice& device, Command command);
void tryBadImageRecord(TestDevice& device, Command command);
void tryRecords(TestDevice& device, Command command, uint32_t count);
void tryKeptState(TestDevice& device, Command command);
void tryRace(TestDevice& device, Command command);
void tryInstrumentedShader(TestDevice& device, Command command);
void tryAnnotations(TestDevice& device, Command command);
void measureCopies(TestDevice& device, Command command);

}  // namespace copyguard
