#include <poll.h>

#include <map>

#include "control/core/progress.h"
#include "control/experiment/programs.h"
#include "control/experiment/run.h"
#include "control/lab/lifecycle.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/process.h"

namespace waypost::experiment {
namespace {

constexpr int pause_milliseconds = 25;

// The programs of one run.
class Cast {
public:
    Cast(const Experiment& experiment, const std::filesystem::path& folder)
        : experiment_(experiment), folder_(folder / "commands") {}

    void start(const lab::Lab& lab) {
        // For a server to open its socket.
        constexpr int head_start = 200;
        if (!experiment_.programs.empty()) {
            std::filesystem::create_directory(folder_);
            first_ = start_programs(lab, experiment_.programs, folder_);
            poll(nullptr, 0, head_start);
        }
    }

    // Entering a node takes some milliseconds, so each does that ahead of its time.
    void launch_due(const lab::Lab& lab, std::uint64_t origin) {
        constexpr std::uint64_t ahead = 100'000'000;
        const std::vector<Event>& events = experiment_.events;
        const std::uint64_t now = monotonic_nanoseconds();
        origin_ = origin;
        for (; next_ < events.size() && origin + events[next_].time <= now + ahead; ++next_) {
            if (const Event& event = events[next_]; event.kind == Event::Kind::exec) {
                std::filesystem::create_directory(folder_);
                later_.try_emplace(next_, lab, event.program,
                                   folder_ / output_name(lab, event.program, "event", next_),
                                   origin + event.time);
                running_.push_back(next_);
            }
        }
        std::erase_if(running_, [&](std::size_t number) {
            Launched& program = later_.at(number);
            return program.status() && (program.await_start(), true);
        });
    }

    // One that was given the run's very duration needs a moment more to print its result.
    void await_last_words(const lab::Lab& lab) {
        constexpr int patience = 1000;
        for (int waited = 0; waited < patience && !running_.empty() && !interrupted();
             waited += pause_milliseconds) {
            poll(nullptr, 0, pause_milliseconds);
            launch_due(lab, origin_);
        }
    }

    // Before the lab goes down and ends the others.
    void report(Recorder& recorder) {
        const auto note = [&](const Program& program, const char* kind, std::size_t number,
                              Launched& launched) {
            recorder.note_program(program,
                                  "commands/" + output_name(experiment_.lab, program, kind, number),
                                  launched.status());
        };
        for (std::size_t number = 0; number < first_.size(); ++number) {
            note(experiment_.programs[number], "start", number, first_[number]);
        }
        for (auto& [number, launched] : later_) {
            if (const std::optional<std::uint64_t> time = launched.await_start()) {
                recorder.note_start(number, *time - origin_);
            }
            note(experiment_.events[number].program, "event", number, launched);
        }
    }

private:
    const Experiment& experiment_;
    const std::filesystem::path folder_;
    std::uint64_t origin_ = 0;
    std::vector<Launched> first_;
    std::map<std::size_t, Launched> later_;  // by event
    std::vector<std::size_t> running_;
    std::size_t next_ = 0;
};

void play_in(lab::Lab& lab, const Experiment& experiment, const Schedule& schedule,
             const std::filesystem::path& folder, Recorder& recorder) {
    const ForwarderClient client = *lab.backend(lab.state.members.front()).client();
    const MemorySettings settings = settings_for_run(experiment);
    client.ask({Request::configure, 0, bytes_of(&settings, 1)});
    for (std::uint32_t number = 1; number < schedule.tables.size(); ++number) {
        client.ask({Request::stage, number, pack_images(schedule.tables[number].images)});
    }
    Cast cast(experiment, folder);
    cast.start(lab);
    // The play ends with this connection, and so with this process.
    const FileDescriptor playing = client.call({Request::play, 0, pack_script(schedule.script)});
    const auto origin = item_of<std::uint64_t>(client.receive(playing));
    lab.folder().unlock();
    Progress progress("running", 1 + experiment.duration / 1'000'000 / pause_milliseconds);
    while (!recorder.has_ended()) {
        cast.launch_due(lab, origin);
        poll(nullptr, 0, pause_milliseconds);
        recorder.take(client.ask({Request::records, interrupted() ? 1U : 0U}));
        progress.advance();
    }
    cast.await_last_words(lab);
    cast.report(recorder);
}

}  // namespace

lab::Lab bring_up(const Experiment& experiment, const std::string& name, Warnings& warnings) {
    return lab::bring_up(name, *experiment.plan, experiment.lab.state.options, warnings,
                         experiment.lab.state.wires);
}

void run_in_real_time(const Experiment& experiment, const Schedule& schedule,
                      const std::string& name, const std::filesystem::path& folder,
                      Recorder& recorder, Warnings& warnings) {
    lab::Lab lab = bring_up(experiment, name, warnings);
    const auto take_down = [&] {
        lab.folder().unlock();
        for (const lab::Survivor& each :
             lab::take_down(name).value_or(std::vector<lab::Survivor>())) {
            warnings.push_back(lab::survivor_text(each));
        }
    };
    try {
        play_in(lab, experiment, schedule, folder, recorder);
    } catch (...) {
        take_down();
        throw;
    }
    take_down();
}

}  // namespace waypost::experiment
