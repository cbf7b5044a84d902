// The layer's settings, fixed at instance creation. docs/settings.md describes each.
#pragma once

#include <vulkan/vulkan_core.h>

#include <string>
#include <vector>

namespace copyguard {

enum class Engine : uint8_t { Auto, Gpu, Host };

enum class SyncValidation : uint8_t { Warn, Error, Off };

enum class Emulation : uint8_t { Off, Missing, Always };

enum class HostPolling : uint8_t { Unknown, Never, Yes };
enum class ShapeChoice : uint8_t { Auto, Cpu, Gpu };

struct Settings {
  bool skipsBadRecords = true;  // on_error=skip
  Engine engine = Engine::Auto;
  ShapeChoice shape = ShapeChoice::Auto;
  SyncValidation validateSync = SyncValidation::Warn;
  HostPolling hostPollsMemory = HostPolling::Unknown;
  Emulation emulate = Emulation::Off;
  bool legacyVuids = false;
  bool callStacks = true;
  bool verifyCopies = false;
  bool checkShaders = false;
  std::vector<std::string> shaderFilter;  // patterns; empty for all shaders
  bool checkHost = false;
  bool checkUninitialized = false;
  std::string dumpRecords;
  std::string captureDir;
  uint32_t maxCaptures = 16;
  uint32_t maxRecordsPerCall = 1U << 24;
  uint32_t maxScratchMb = 4096;
  std::vector<uint32_t> filteredIds;
  uint32_t duplicateLimit = 0;
  std::string logFilename;
  bool breakOnError = false;
  bool abortOnError = false;
};

// A bad value leaves its setting at the default, and adds a sentence to `complaints`.
Settings readSettings(const VkInstanceCreateInfo& info, std::vector<std::string>& complaints);

}  // namespace copyguard
