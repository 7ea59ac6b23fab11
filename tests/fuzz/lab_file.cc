// Any bytes are either refused with a line of the file, or give keys that lie on its lines.
#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "control/core/error.h"
#include "control/experiment/file.h"

namespace {

using namespace waypost;

void expect_a_line(const std::function<void()>& work) {
    try {
        work();
    } catch (const InputError& error) {
        if (!std::string_view(error.what()).starts_with("input")) {
            std::abort();
        }
    }
}

void walk(const experiment::Section& section, std::size_t lines) {
    expect_a_line([&] { section.allow_only({"at", "rate"}); });
    for (const experiment::Setting& setting : section.settings) {
        if (setting.line == 0 || setting.line > lines ||
            (!setting.values.empty() && !setting.sections.empty())) {
            std::abort();
        }
        expect_a_line([&] {
            section.blame("", [&] { throw InputError("{}", section.required(setting.key, "")); });
        });
        for (const experiment::Section& inner : setting.sections) {
            walk(inner, lines);
        }
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string text(data, data + size);
    expect_a_line([&] {
        walk(experiment::parse_lab_file(text, "input"),
             2 + std::ranges::count(text, '\n') + std::ranges::count(text, '\r'));
    });
    return 0;
}
