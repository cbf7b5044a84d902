#include "features/shaders/written_words.h"

namespace copyguard {

WrittenWords::Lookup WrittenWords::lookUp(uint64_t number) {
  const auto found = pages_.find(number);
  return {number, found == pages_.end() ? nullptr : &found->second};
}

WrittenWords::Page& WrittenWords::addPage(uint64_t location) {
  const uint64_t number = location / kPageBytes;
  return *(recent_[number % recent_.size()] = {number, &pages_[number]}).page;
}

// Now and then the commands that no word has any more give up their numbers.
void WrittenWords::Page::switchTo(const std::shared_ptr<const ShaderCommand>& command) {
  constexpr size_t kFewCommands = 8;
  const auto numberOf = [&](const auto& each) -> size_t {
    return std::ranges::find(commands, each) - commands.begin() + 1;
  };
  size_t number = numberOf(command);
  if (number > commands.size()) {
    if (numberOf(nullptr) > std::max(commands.size(), kFewCommands)) {
      std::array<bool, kPageWords + 2> isUsed{};
      for (const WrittenWord& word : words) isUsed[word.command] = true;
      for (size_t index = 0; index < commands.size(); ++index) {
        if (!isUsed[index + 1]) commands[index].reset();
      }
    }
    number = numberOf(nullptr);
    commands.resize(std::max(commands.size(), number));
    commands[number - 1] = command;
  }
  lastCommand = command.get();
  lastNumber = static_cast<uint16_t>(number);
}

const std::shared_ptr<const ShaderCommand>& WrittenWords::commandOf(uint64_t location) {
  return findPage(location)->commands[find(location)->command - 1];
}

bool WrittenWords::mayHaveAnyIn(const Extent& extent) const {
  const auto first = pages_.lower_bound(extent.low / kPageBytes);
  return first != pages_.end() && first->first * kPageBytes < extent.high;
}

void WrittenWords::copyFrom(const WrittenWords& other, const Extent& extent) {
  pages_.insert(other.pages_.lower_bound(extent.low / kPageBytes),
                other.pages_.upper_bound((extent.high - 1) / kPageBytes));
}

void WrittenWords::forget(const Extent& extent) {
  recent_ = {};
  for (auto page = pages_.lower_bound(extent.low / kPageBytes);
       page != pages_.end() && page->first * kPageBytes < extent.high;) {
    auto& [number, content] = *page;
    for (uint64_t i = 0, location = number * kPageBytes; i < kPageWords; ++i, location += 4) {
      if (extent.meets({location, location + 4})) content.words[i] = {};
    }
    const bool isEmpty = std::ranges::count(content.words, 0, &WrittenWord::command) == kPageWords;
    page = isEmpty ? pages_.erase(page) : std::next(page);
  }
}

}  // namespace copyguard
