#include "control/experiment/folder.h"

#include <algorithm>
#include <set>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/experiment/schedule.h"
#include "control/plan/plan_file.h"

namespace waypost::experiment {
namespace {

namespace fs = std::filesystem;

constexpr const char* result_names[] = {"summary.json", "flows.csv", "links.csv",
                                        "report.html",  "run.json",  "run.plan"};

bool is_same_file(const fs::path& one, const fs::path& other) {
    std::error_code missing;
    return fs::equivalent(one, other, missing);
}

std::set<fs::path> inputs_of(const fs::path& lab_file, Experiments experiments) {
    std::set<fs::path> inputs = {lab_file.filename()};
    for (const Experiment* experiment : experiments) {
        for (const std::string& input : experiment->inputs) {
            if (std::error_code missing; fs::is_regular_file(input, missing)) {
                inputs.insert(fs::path(input).lexically_normal());
            }
        }
    }
    return inputs;
}

void remove_results(const fs::path& folder) {
    for (const char* name : result_names) {
        fs::remove(folder / name);
    }
    std::error_code missing;
    for (const fs::path& file : fs::directory_iterator(folder / "commands", missing)) {
        const std::string name = file.filename();
        if (name.ends_with(".log") && (name.starts_with("start-") || name.starts_with("event-"))) {
            fs::remove(file);
        }
    }
}

}  // namespace

void check_folder(const fs::path& folder, const fs::path& lab_file, Experiments experiments) {
    constexpr double most_samples = 1e9;
    fs::path existing = folder;
    for (std::error_code denied; !fs::exists(existing, denied);) {
        existing = existing.parent_path();
    }
    if (!fs::is_directory(existing)) {
        throw InputError("{} is no folder; give --out another name", existing.string());
    }
    for (const fs::path& input : inputs_of(lab_file, experiments)) {
        for (const char* name : result_names) {
            if (is_same_file(input, folder / name)) {
                throw InputError("the results would replace {}; give --out another folder",
                                 input.string());
            }
        }
    }
    double bytes = 0;
    double samples = 0;
    for (const Experiment* experiment : experiments) {
        bytes += bytes_of_records(*experiment);
        samples += 1.0 * experiment->duration / static_cast<double>(experiment->sample);
    }
    const Section& file = experiments.front()->written;
    const char* key = file.find("sample") != nullptr ? "sample" : "duration";
    if (const auto room = static_cast<double>(fs::space(existing).available); bytes > room) {
        file.fail(key, fmt::format("the records would take about {:.3g} GB, and the disk has room "
                                   "for {:.3g} GB; give a longer `sample`",
                                   bytes / 1e9, room / 1e9));
    }
    if (samples > most_samples) {
        file.fail(key, fmt::format("this makes {:.3g} samples; give a longer `sample`", samples));
    }
}

void open_folder(const fs::path& folder, const fs::path& lab_file, Experiments experiments) {
    std::error_code error;
    if (fs::create_directories(folder, error); error) {
        throw Failure("cannot make the folder {}: {}; give --out another", folder.string(),
                      error.message());
    }
    // Any other folder may have files of those names that are the user's own.
    const bool is_ours = fs::exists(folder / "run.json");
    remove_results(folder);
    for (const fs::path& input : inputs_of(lab_file, experiments)) {
        const fs::path copy = folder / input;
        if (input.is_relative() && *input.begin() != ".." && fs::is_regular_file(input) &&
            std::ranges::count(result_names, input.string()) == 0 && !is_same_file(input, copy) &&
            (is_ours || !fs::exists(copy))) {
            fs::create_directories(copy.parent_path());
            write_atomically(copy, read_file(input));
        }
    }
}

std::string folder_name(const std::string& label) {
    std::string name;
    for (const unsigned char letter : label) {
        name += letter == '/' || letter == '~' || letter < ' ' ? fmt::format("~{:02x}", letter)
                                                               : std::string(1, letter);
    }
    return name;
}

fs::path open_folder_of_run(const fs::path& folder, const std::string& label,
                            const Experiment& experiment) {
    fs::path own = folder / folder_name(label);
    if (!label.empty()) {
        fs::create_directory(own);
        remove_results(own);
    }
    save_plan(*experiment.plan, own / "run.plan");
    return own;
}

}  // namespace waypost::experiment
