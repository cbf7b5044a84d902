// The last shader store to each word of the backing that one has been seen for. The device's is used
// under the timeline's event lock; a part that has been copied out belongs to whoever has it.
#pragma once

#include "features/shaders/shader_command.h"
#include "vulkan/objects/extent.h"

namespace copyguard {

struct WrittenWord {
  uint32_t value;
  uint32_t site;
  std::array<uint32_t, 3> invocation;
  // These two count executions of indirect copies.
  uint32_t copiesBefore;
  uint32_t firstCopy;  // that has read it as part of a record; 0 if none has
  uint16_t command;    // in its page, from 1; 0 if no store has been seen
  bool hasValue;
};

class WrittenWords {
 public:
  // Sets only the word's command.
  WrittenWord& write(uint64_t location, const std::shared_ptr<const ShaderCommand>& command) {
    Page* page = findPage(location);
    if (!page) page = &addPage(location);
    if (page->lastCommand != command.get()) page->switchTo(command);
    WrittenWord& word = page->words[location / 4 % kPageWords];
    word.command = page->lastNumber;
    return word;
  }

  // Null if no store has been seen.
  WrittenWord* find(uint64_t location) {
    Page* page = findPage(location);
    WrittenWord* word = page ? &page->words[location / 4 % kPageWords] : nullptr;
    return word && word->command != 0 ? word : nullptr;
  }

  const std::shared_ptr<const ShaderCommand>& commandOf(uint64_t location);

  bool mayHaveAnyIn(const Extent& extent) const;
  // With at least the words of `extent`, and before anything is looked up.
  void copyFrom(const WrittenWords& other, const Extent& extent);
  void forget(const Extent& extent);

 private:
  static constexpr uint64_t kPageWords = 256;
  static constexpr uint64_t kPageBytes = 4 * kPageWords;

  struct Page {
    void switchTo(const std::shared_ptr<const ShaderCommand>& command);

    const ShaderCommand* lastCommand = nullptr;
    uint16_t lastNumber = 0;
    std::vector<std::shared_ptr<const ShaderCommand>> commands;
    std::array<WrittenWord, kPageWords> words{};
  };

  struct Lookup {
    uint64_t number = UINT64_MAX;
    Page* page = nullptr;
  };

  Page* findPage(uint64_t location) {
    const uint64_t number = location / kPageBytes;
    Lookup& recent = recent_[number % recent_.size()];
    if (recent.number != number) recent = lookUp(number);
    return recent.page;
  }

  Lookup lookUp(uint64_t number);
  Page& addPage(uint64_t location);

  std::map<uint64_t, Page> pages_;
  std::array<Lookup, 64> recent_;
};

}  // namespace copyguard
