#include "base/suppressions/suppressions.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <fstream>
#include <functional>
#include <map>
#include <sstream>

#include "base/rules/rule.h"
#include "base/settings/names.h"
#include "base/suppressions/function_names.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "base/text/wildcards.h"

namespace copyguard {
namespace {

constexpr std::string_view kEscaped = "\\\"*?";

// A file that is not meant for us may have lines of any length.
std::string quotable(std::string_view text) {
  constexpr size_t kLongest = 80;
  return printable(text.substr(0, kLongest)) + (text.size() > kLongest ? "..." : "");
}

size_t spaceAt(std::string_view text) {
  // No-break and zero-width spaces come along when a VUID is copied from a web page.
  for (const std::string_view space : {" ", "\t", "\xc2\xa0", "\xe2\x80\x8b"}) {
    if (text.starts_with(space)) return space.size();
  }
  return 0;
}

// Returns whether anything but a comment is left.
bool skipSpace(std::string_view& rest) {
  while (const size_t length = spaceAt(rest)) rest.remove_prefix(length);
  return !rest.empty() && rest.front() != '#';
}

std::string takeWord(std::string_view& rest) {
  std::string word;
  for (; !rest.empty() && spaceAt(rest) == 0 && rest.front() != '=' && rest.front() != '#'; rest.remove_prefix(1)) {
    word += rest.front();
  }
  return word;
}

std::string takePattern(std::string_view& rest) {
  for (const char* lookalike : {"'", "“", "”", "„", "‘"}) {
    if (rest.starts_with(lookalike)) throw std::runtime_error("quote a name with straight double quotes: \"name\"");
  }
  const bool quoted = rest.starts_with('"');
  if (quoted) rest.remove_prefix(1);
  std::string pattern;
  for (; !rest.empty() && (quoted ? rest.front() != '"' : spaceAt(rest) == 0); rest.remove_prefix(1)) {
    const bool isEscape = rest.front() == '\\' && rest.size() > 1 && kEscaped.find(rest[1]) != std::string_view::npos;
    if (isEscape) rest.remove_prefix(1);
    if (isEscape || rest.front() == '\\') pattern += '\\';
    pattern += rest.front();
  }
  if (quoted && rest.empty()) throw std::runtime_error("a quote is not closed");
  if (quoted) rest.remove_prefix(1);
  if (pattern.empty()) throw std::runtime_error("a name is empty");
  if (printable(pattern) != pattern) {
    throw std::runtime_error(fmt::format(
        "'{}' is not printable UTF-8; save the file as UTF-8, and write other bytes as the report shows them",
        quotable(pattern)));
  }
  return pattern;
}

bool isIdLetter(unsigned char letter) {
  return std::isalnum(letter) != 0 ||
         std::string_view("-_.:*?").find(static_cast<char>(letter)) != std::string_view::npos;
}

// An entry may have the whole of a name that findings show shortened.
bool matchesName(const std::string& pattern, const std::string& name) {
  if (matchesPattern(pattern, name)) return true;
  if (pattern.size() <= kLongestName) return false;
  std::string whole;
  for (size_t i = 0; i < pattern.size(); ++i) whole += pattern[pattern[i] == '\\' ? ++i : i];
  return shortened(whole) == name;
}

std::string_view afterLastScope(std::string_view function) { return function.substr(function.rfind(':') + 1); }

bool isTest(const std::string& pattern, const Message& finding) {
  if (!finding.test.empty() && matchesPattern(pattern, finding.test)) return true;
  const std::vector<std::string>& words = finding.commandLine;
  return !words.empty() &&
         (matchesPattern(pattern, programName(words[0])) ||
          matchesPattern(pattern, textOf(pathOf(words[0]).filename())) || matchesPattern(pattern, commandText(words)));
}

}  // namespace

bool Suppressions::Entry::covers(const Message& finding) const {
  const auto hasObject = [&](const std::string& pattern) {
    return std::ranges::any_of(finding.objects, [&](const MessageObject& object) {
      return !object.name.empty() && matchesName(pattern, object.name);
    });
  };
  const auto hasLabel = [&](const std::string& pattern) {
    return std::ranges::any_of(finding.labels, [&](const std::string& label) { return matchesName(pattern, label); });
  };
  const auto hasFunction = [&](const std::string& pattern) {
    return std::ranges::any_of(finding.stack,
                               [&](const MessageFrame& frame) { return matchesFunction(pattern, frame.function); });
  };
  const auto hasTest = [&](const std::string& pattern) { return isTest(pattern, finding); };
  const auto hasCause = [&](const std::string& pattern) { return matchesPattern(pattern, causeOf(finding), true); };
  const auto hasShader = [&](const std::string& pattern) {
    return std::ranges::any_of(finding.shaders, [&](const MessageShader& shader) {
      return std::ranges::any_of(namesOf(shader),
                                 [&](const std::string& name) { return !name.empty() && matchesName(pattern, name); });
    });
  };
  return std::ranges::all_of(shaders, hasShader) && std::ranges::all_of(tests, hasTest) &&
         std::ranges::all_of(causes, hasCause) && std::ranges::all_of(objects, hasObject) &&
         std::ranges::all_of(labels, hasLabel) && std::ranges::all_of(functions, hasFunction);
}

std::optional<Suppressions::Entry> Suppressions::parse(std::string_view line) {
  if (!skipSpace(line)) return std::nullopt;
  Entry entry{.id = takeWord(line)};
  if (entry.id.empty() || !std::ranges::all_of(entry.id, isIdLetter) || line.starts_with('=')) {
    throw std::runtime_error(
        fmt::format("a line starts with a VUID or a pattern such as *-10945, not '{}'", quotable(entry.id)));
  }
  while (skipSpace(line)) {
    std::string key = takeWord(line);
    const std::string written = quotable(key);
    std::ranges::transform(key, key.begin(),
                           [](unsigned char letter) { return static_cast<char>(std::tolower(letter)); });
    const std::map<std::string, std::vector<std::string>*> keys{
        {"object", &entry.objects}, {"label", &entry.labels}, {"function", &entry.functions},
        {"test", &entry.tests},     {"cause", &entry.causes}, {"shader", &entry.shaders}};
    if (!keys.contains(key) || !skipSpace(line) || !line.starts_with('=')) {
      throw std::runtime_error(fmt::format(
          "expected object=, label=, function=, test=, cause= or shader=, not '{}'; quote a name that has spaces",
          written));
    }
    line.remove_prefix(1);
    std::vector<std::string>& patterns = *keys.at(key);
    if (!patterns.empty() && key != "function") {
      throw std::runtime_error(fmt::format("{} is given twice; use one line for each", key));
    }
    if (!skipSpace(line)) throw std::runtime_error("a name is empty");
    patterns.push_back(takePattern(line));
  }
  return entry;
}

void Suppressions::load(const std::string& fileName, const std::string& text) {
  constexpr size_t kMostErrors = 10;
  std::istringstream lines(text);
  std::vector<std::string> errors;
  std::string line;
  for (uint64_t number = 1; errors.size() <= kMostErrors && std::getline(lines, line); ++number) {
    try {
      auto entry = parse(line);
      if (!entry) continue;
      entry->place = printable(fmt::format("{}:{}: {}", fileName, number, line));
      entries_.push_back(std::move(*entry));
      index_.reset();
      text_ += line + '\n';
    } catch (const std::runtime_error& error) {
      errors.push_back(
          errors.size() < kMostErrors
              ? fmt::format("{}:{}: {}", fileName, number, error.what())
              : fmt::format("{} has more bad lines from line {} on; is it a suppression file?", fileName, number));
    }
  }
  if (!errors.empty()) throw std::runtime_error(fmt::to_string(fmt::join(errors, "\ncopyguard: ")));
}

void Suppressions::inherit() {
  const std::optional<std::string> path = variable(kSuppressionsVariable);
  if (!path) return;
  std::ifstream file(pathOf(*path), std::ios::binary);
  const size_t first = entries_.size();
  load(*path, {std::istreambuf_iterator<char>(file), {}});
  for (Entry& entry : std::span(entries_).subspan(first)) entry.used = true;
}

std::vector<std::string_view> Suppressions::Entry::patterns() const {
  std::vector<std::string_view> all{id};
  for (const auto* some : {&objects, &labels, &functions, &tests, &causes, &shaders}) {
    all.insert(all.end(), some->begin(), some->end());
  }
  return all;
}

std::vector<uint32_t> Suppressions::candidatesFor(const Message& finding, const std::vector<std::string>& ids) {
  if (!index_) {
    std::vector<std::vector<std::string_view>> patterns;
    byUnscopedFunction_.clear();
    for (const Entry& entry : entries_) {
      for (const std::string& function : entry.functions) {
        if (function.find("::") != std::string::npos) {
          byUnscopedFunction_.emplace(afterLastScope(function), patterns.size());
        }
      }
      patterns.push_back(entry.patterns());
    }
    index_.emplace(patterns);
  }
  std::vector<std::string> made{causeOf(finding), commandText(finding.commandLine)};
  for (const MessageShader& shader : finding.shaders) std::ranges::copy(namesOf(shader), std::back_inserter(made));
  std::vector<std::string_view> texts(ids.begin(), ids.end());
  std::vector<uint32_t> candidates;
  for (const MessageFrame& frame : finding.stack) {
    texts.emplace_back(frame.function);
    if (made.emplace_back(plainName(frame.function)) != frame.function) continue;
    // Such a frame may have lost its scopes, and with them the piece that an entry is filed under.
    for (auto [entry, end] = byUnscopedFunction_.equal_range(afterLastScope(frame.function)); entry != end; ++entry) {
      candidates.push_back(entry->second);
    }
  }
  for (const MessageObject& object : finding.objects) texts.emplace_back(object.name);
  texts.insert(texts.end(), finding.labels.begin(), finding.labels.end());
  texts.insert(texts.end(), made.begin(), made.end());
  texts.emplace_back(finding.test);
  if (!finding.commandLine.empty()) texts.emplace_back(finding.commandLine.front());
  std::ranges::copy(index_->candidatesFor(texts), std::back_inserter(candidates));
  return candidates;
}

bool Suppressions::accept(const Message& finding) {
  if (entries_.empty()) return false;
  std::vector<std::string> names{finding.id};
  for (const NamedRule& rule : findRules(finding.id)) {
    names.insert(names.end(), {std::string(rule.name->vuid), std::string(rule.name->older)});
  }
  bool accepted = false;
  for (const uint32_t number : candidatesFor(finding, names)) {
    Entry& entry = entries_[number];
    const auto isId = [&](const std::string& name) {
      return matchesPattern(entry.id, name, true) || matchesPattern("*-" + entry.id, name, true);
    };
    if (std::ranges::any_of(names, isId) && entry.covers(finding)) accepted = entry.used = true;
  }
  return accepted;
}

std::vector<std::string> Suppressions::unused() const {
  std::vector<std::string> places;
  for (const Entry& entry : entries_) {
    if (!entry.used) places.push_back(entry.place);
  }
  return places;
}

std::array<std::string, 2> Suppressions::namesOf(const MessageShader& shader) {
  const std::string file = shader.location.empty() ? "" : shader.location.front().file;
  return {shader.program.name, file.substr(file.find_last_of("/\\") + 1)};
}

std::string Suppressions::quote(std::string_view name) {
  std::string out = "\"";
  for (const char letter : name) {
    if (kEscaped.find(letter) != std::string_view::npos) out += '\\';
    out += letter;
  }
  return out + '"';
}

std::string Suppressions::idPattern(std::string id) {
  std::ranges::replace_if(id, std::not_fn(isIdLetter), '?');
  return id.empty() ? "?" : id;
}

}  // namespace copyguard
