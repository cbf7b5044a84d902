// Known findings that do not fail a run. docs/formats.md describes the file.
#pragma once

#include <array>
#include <map>

#include "base/messages/message.h"
#include "base/suppressions/entry_index.h"

namespace copyguard {

class Suppressions {
 public:
  // Throws std::runtime_error, which names the first bad lines.
  void load(const std::string& fileName, const std::string& text);
  // Adds those of the `copyguard run` that this process is under, if any. They never count as unused.
  void inherit();
  // All entries, for the processes of a run to inherit.
  const std::string& text() const { return text_; }

  // Does not look at its unlisted records.
  bool accept(const Message& finding);
  // As "file:line: entry".
  std::vector<std::string> unused() const;

  // What shader= matches: the name of its pipeline or shader object, and of its source file. Either may be empty.
  static std::array<std::string, 2> namesOf(const MessageShader& shader);
  // A name or an identifier as an entry has to give it.
  static std::string quote(std::string_view name);
  static std::string idPattern(std::string id);

 private:
  // The patterns are fnmatch's. Each key but `function` has one at most.
  struct Entry {
    bool covers(const Message& finding) const;
    std::vector<std::string_view> patterns() const;

    std::string id;
    std::vector<std::string> objects;
    std::vector<std::string> labels;
    std::vector<std::string> functions;
    std::vector<std::string> tests;
    std::vector<std::string> causes;
    std::vector<std::string> shaders;
    std::string place;
    bool used = false;
  };

  static std::optional<Entry> parse(std::string_view line);

  // The numbers of the entries that may match.
  std::vector<uint32_t> candidatesFor(const Message& finding, const std::vector<std::string>& ids);

  std::vector<Entry> entries_;
  std::optional<EntryIndex> index_;  // made when it is first needed
  std::multimap<std::string, uint32_t, std::less<>> byUnscopedFunction_;
  std::string text_;
};

}  // namespace copyguard
