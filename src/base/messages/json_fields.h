// Writes and reads a structure as JSON by its one list of fields: an overload of fields() in this namespace.
#pragma once

#include <fmt/format.h>

#include <concepts>
#include <utility>

#include "base/messages/json.h"

namespace copyguard {

template <typename T, typename Of>
concept Is = std::same_as<std::remove_const_t<T>, Of>;

// Marks a field that is left out if it is empty or 0, and so may be missing.
template <typename T>
struct Sparse {
  T& value;
};
template <typename T>
Sparse(T&) -> Sparse<T>;

template <typename T>
concept Optional = requires(T value) { value.has_value(); };
template <typename T>
concept List = requires(T value) { value.emplace_back(); };

template <typename T>
constexpr bool kIsSparse = false;
template <typename T>
constexpr bool kIsSparse<Sparse<T>> = true;

template <typename T>
bool isBlank(const T& value) {
  if constexpr (std::integral<T>) {
    return value == T{};
  } else {
    return value.empty();
  }
}

template <typename T>
Json writeFields(const T& value) {
  if constexpr (std::integral<T> || std::same_as<T, std::string>) {
    return value;
  } else if constexpr (List<T>) {
    Json list = Json::array();
    for (const auto& element : value) list.push_back(writeFields(element));
    return list;
  } else {
    Json object = Json::object();
    fields(value, [&]<typename Field>(const char* key, const Field& member) {
      if constexpr (kIsSparse<Field>) {
        if (!isBlank(member.value)) object[key] = writeFields(member.value);
      } else if constexpr (Optional<Field>) {
        if (member) object[key] = writeFields(*member);
      } else {
        object[key] = writeFields(member);
      }
    });
    return object;
  }
}

template <typename T>
void readFields(const Json& json, std::string_view name, T& value) {
  const auto expect = [&](bool holds, const char* what) {
    if (!holds) throw std::runtime_error(fmt::format("\"{}\" is missing or is not {}", name, what));
  };
  if constexpr (std::same_as<T, bool>) {
    expect(json.is_boolean(), "true or false");
    value = json;
  } else if constexpr (std::integral<T>) {
    expect(json.is_number_unsigned() ? std::in_range<T>(json.get<uint64_t>())
                                     : json.is_number_integer() && std::in_range<T>(json.get<int64_t>()),
           "a whole number in range");
    value = json;
  } else if constexpr (std::same_as<T, std::string>) {
    expect(json.is_string(), "a string");
    value = printable(json.get<std::string>(), name == "text");
  } else if constexpr (kIsSparse<T>) {
    if (!json.is_null()) readFields(json, name, value.value);
  } else if constexpr (Optional<T>) {
    if (!json.is_null()) readFields(json, name, value.emplace());
  } else if constexpr (List<T>) {
    expect(json.is_array(), "a list");
    for (const Json& element : json) readFields(element, name, value.emplace_back());
  } else {
    expect(json.is_object(), "an object");
    const Json missing;
    fields(value, [&](const char* key, auto&& member) {
      const auto found = json.find(key);
      readFields(found == json.end() ? missing : *found, key, member);
    });
  }
}

}  // namespace copyguard
