#include "control/topology/formats/json_file.h"

#include <algorithm>
#include <utility>

#include "control/core/error.h"
#include "control/core/json.h"
#include "control/core/text.h"
#include "control/topology/formats/opening.h"

namespace waypost {
namespace {

std::string_view string_at(std::string_view rest) {
    std::size_t end = 1;
    while (end < rest.size() && rest[end] != '"') {
        end += rest[end] == '\\' ? 2 : 1;
    }
    return rest.substr(0, end + 1);
}

}  // namespace

bool is_json(std::string_view text) {
    text = opening_of(text);
    if (!text.starts_with('{') && !text.starts_with('[')) {
        return false;
    }
    const std::string_view rest = trimmed(text.substr(1));
    return text.front() == '{' ? rest.empty() || rest.find_first_of("\"'}") == 0
                               : rest.find_first_of("\"[{]") == 0;
}

std::string text_of(const nlohmann::json& value) {
    if (value.is_string()) {
        return std::string(trimmed(value.get_ref<const std::string&>()));
    }
    // Python takes 1.0 for 1.
    return value.is_number_float() ? fmt::format("{}", value.get<double>())
                                   : (value.is_null() ? "" : value.dump());
}

JsonSurvey::JsonSurvey(std::string_view original) {
    std::size_t depth = 0;
    std::string_view last_string;
    std::vector<std::size_t>* list = nullptr;
    for (std::size_t index = 0; index < original.size();) {
        const std::string_view rest = original.substr(index);
        std::string_view token = rest.substr(0, 1);
        if (token == "\"") {
            token = last_string = string_at(rest);
        } else if (token == "{" || token == "[") {
            if (++depth == 2) {
                list = &offsets[std::string(last_string)];
            } else if (depth == 3 && list != nullptr) {
                list->push_back(index);
            }
        } else if (token == "}" || token == "]") {
            --depth;
        } else if (token == ":" && depth == 1 && !keys.insert(last_string).second) {
            repeated_key = last_string;
        }
        // Python writes these, though JSON has no such numbers. As strings they do no harm.
        bool is_special = false;
        for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
            if (rest.starts_with(word)) {
                token = word;
                is_special = true;
            }
        }
        text += is_special ? fmt::format("\"{}\"", token) : token;
        index += token.size();
    }
}

JsonFile::JsonFile(std::string_view text, GraphBuilder& builder)
    : text_(text), builder_(builder), survey_(text) {
    try {
        document_ = parse_json(std::exchange(survey_.text, {}));
    } catch (const InputError& error) {
        builder.fail(error.what());
    }
    if (!survey_.repeated_key.empty()) {
        builder.fail(fmt::format("expected one {}, found a second", excerpt(survey_.repeated_key)));
    }
}

bool JsonFile::has_list(const char* key) const {
    return document_.contains(key) && document_[key].is_array();
}

const nlohmann::json& JsonFile::element(const std::string& list, std::size_t index) {
    const std::vector<std::size_t>& offsets = survey_.offsets["\"" + list + "\""];
    if (!offsets.empty()) {
        builder_.at_offset(text_, offsets[std::min(index, offsets.size() - 1)]);
    }
    return document_[list][index];
}

}  // namespace waypost
