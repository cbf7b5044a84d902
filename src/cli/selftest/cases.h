// The cases of the selftest. Each runs in a process of its own, on one queue family.
#pragma once

#include <functional>

#include "cli/selftest/outcome.h"

namespace copyguard {

class TestDevice;

struct Case {
  std::string name;
  bool withLayer = false;
  std::function<void(TestDevice&)> run;
  // The layer's variables, where they differ from those of every case.
  std::vector<std::pair<const char*, const char*>> settings;
  bool usesDriverCopies = true;
};

std::vector<Case> casesFor(const TestedFamily& family);

// These throw WrongResult or Failure.
void tryDriverMemoryCopies(TestDevice& device);
void tryEmptyMemoryRecord(TestDevice& device);
void tryValidMemoryCopies(TestDevice& device);
void tryDriverImageCopies(TestDevice& device);
void tryEmptyImageRecords(TestDevice& device);
void tryEachTexelSize(TestDevice& device);
void tryBadImageRecord(TestDevice& device);
void tryRecords(TestDevice& device, uint32_t count);
void tryKeptState(TestDevice& device);
void tryRace(TestDevice& device);
void tryInstrumentedShader(TestDevice& device);
void tryAnnotations(TestDevice& device);
void measureCopies(TestDevice& device);

}  // namespace copyguard
