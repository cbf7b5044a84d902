// Makes a shader call shaders/observer.comp at each of its accesses to a buffer or an image.
#pragma once

#include "features/shaders/spirv/call_paths.h"
#include "features/shaders/spirv/observation_layout.h"
#include "features/shaders/spirv/push_block.h"
#include "features/shaders/spirv/resources.h"

namespace copyguard::spirv {

// Bytes in a row, counted from an access's place.
struct Run {
  uint32_t offset;
  uint32_t size;
};

enum class Target : uint8_t {
  Bytes,
  BufferTexel,  // its places count a word for each texel, whatever size those have
  ImageTexel,
  Sample,
  AnySample  // whose sampler may take its coordinates in texels
};

// An instruction's use of one pointer, or the part of a store that one gpu::Store is about.
struct Operation {
  bool isOnImage() const { return target >= Target::ImageTexel; }

  uint32_t instruction;  // its offset
  ReadKind kind;
  bool isBound;
  Target target;
  bool reads;
  bool writes;
  bool hasValue = false;
  std::vector<Run> runs;  // lowest first; a part of a store has one
};

struct Site {
  uint32_t operation;  // these two are indices
  uint32_t path;
};

// What matters of the buffers or images that a resource is bound to.
enum class Reach : uint8_t {
  None,
  Copies,  // an indirect copy could touch them
  Records  // and take its records from them
};

struct Sites {
  uint32_t tagCount() const { return static_cast<uint32_t>(2 * all.size()); }
  const Operation& operationOf(uint32_t site) const { return operations[all[site].operation]; }
  // The offsets of the calls that lead to it, innermost first.
  std::vector<uint32_t> callsOf(uint32_t site) const;

  std::vector<Site> all;
  std::vector<Operation> operations;
  std::vector<CallPath> paths;
  std::vector<Reach> reach;  // as in the options
  uint32_t touchSites = 0;   // the others are parts of stores
  bool hasUnlistedStores = false;
  bool hasImages = false;
};

// Of a tag that is counted from its shader's first.
constexpr uint32_t siteOfTag(uint32_t tag) { return tag / 2; }

struct InstrumentOptions {
  PushRoom room;
  bool mayUseDeviceScope = true;
  bool isForCpu = false;
  bool limitsTurns = false;    // the driver ends a shader's loops after so many turns in all
  std::vector<Reach> reach{};  // by resource; one that is missing has all
  uint32_t infoIndex = 0;      // of its gpu::DispatchInfo, among those of its command
  bool mayStore = true;        // else it gets no site
  bool mayQueryImages = true;  // not so with a Y'CbCr conversion
};

struct Instrumented {
  std::vector<uint32_t> words;  // empty if there is no site
  Sites sites;
  uint32_t pushedBytes = 0;  // by the application
  size_t inlinedCalls = 0;   // for touches, roughly
};

Instrumented instrument(const Module& module, const Instruction& entryPoint, const Resources& resources,
                        const InstrumentOptions& options);

}  // namespace copyguard::spirv
