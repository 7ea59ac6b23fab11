#include "control/topology/units.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

// Removes the first of the words that starts the text, and returns its index.
std::optional<std::size_t> take_prefix(std::string_view& text,
                                       std::initializer_list<std::string_view> words) {
    for (const std::string_view& word : words) {
        if (text.starts_with(word)) {
            text.remove_prefix(word.size());
            return &word - words.begin();
        }
    }
    return std::nullopt;
}

std::optional<Unit> delay_unit(std::string_view name) {
    constexpr std::array parts = {1e3, 1e6, 1e9, 1e12, 1e3, 1e6, 1e9, 1e12, 1e6, 1e6};
    const std::optional<std::size_t> prefix = take_prefix(
        name, {"milli", "micro", "nano", "pico", "m", "u", "n", "p", "\u00B5", "\u03BC"});
    constexpr std::array seconds = {"s", "sec", "secs", "second", "seconds"};
    if (std::ranges::count(seconds, name) == 0) {
        return std::nullopt;
    }
    return Unit{Measure::delay, 1, prefix ? parts[*prefix] : 1};
}

// As in ns-3, a capital B before "ps" or "/s" means bytes. In "GBPS" it cannot be told, and is
// taken for bits.
std::optional<Unit> link_rate_unit(std::string_view spelled) {
    std::string lower = lowercase(spelled);
    std::erase(lower, ' ');
    std::string_view name = lower;
    double times = 1;
    if (const auto prefix =
            take_prefix(name, {"kilo", "mega", "giga", "tera", "k", "m", "g", "t"})) {
        times = std::pow(take_prefix(name, {"i"}) ? 1024 : 1000, *prefix % 4 + 1);
    }
    const bool says_bytes = take_prefix(name, {"bytes", "byte"}).has_value();
    const bool says_bits = !says_bytes && take_prefix(name, {"bits", "bit"});
    if (!says_bytes && !says_bits && !take_prefix(name, {"b"})) {
        return std::nullopt;
    }
    constexpr std::array each_second = {"ps", "/s", "/sec", "/second", "persec", "persecond"};
    if (std::ranges::count(each_second, name) == 0 && !(says_bits && name.empty())) {
        return std::nullopt;
    }
    const bool bytes = says_bytes || spelled.ends_with("Bps") || spelled.ends_with("B/s") ||
                       spelled.ends_with("B/sec");
    return Unit{Measure::rate, bytes ? 8 * times : times};
}

double parse_measure(std::string_view text, Measure measure, std::string_view what) {
    const bool is_delay = measure == Measure::delay;
    const char* cure = is_delay ? "as in 5ms; the units are s, ms, us and ns"
                                : "as in 100Mbit; the units are bit, kbit, Mbit, Gbit and Tbit";
    const std::optional<double> bare = parse_real(trimmed(text));
    if (is_delay && bare == 0) {
        return 0;
    }
    if (bare) {
        throw InputError("{} {} has no unit; write it {}", what, printable(excerpt(text)), cure);
    }
    const std::optional<Quantity> quantity = parse_quantity(text);
    if (!quantity || quantity->measure != measure) {
        throw InputError("{} '{}' is not a {}; write a number and its unit, {}", what,
                         printable(excerpt(text)), measure_name(measure), cure);
    }
    if (quantity->value < 0 || (!is_delay && quantity->value == 0)) {
        throw InputError("{} {} is {}; a {} is {}", what, printable(excerpt(text)),
                         quantity->value < 0 ? "negative" : "zero", measure_name(measure),
                         is_delay ? "0 or more" : "more than 0");
    }
    return std::abs(quantity->value);
}

}  // namespace

std::optional<Unit> find_unit(std::string_view name) {
    constexpr std::size_t longest = 24;
    if (name.empty() || name.size() > longest) {
        return std::nullopt;
    }
    const std::optional<Unit> delay = delay_unit(lowercase(name));
    return delay ? delay : link_rate_unit(name);
}

bool names_a_measure(std::string_view name) {
    const std::string lower = lowercase(name);
    return std::ranges::any_of(
        std::array{"delay", "latency", "rtt", "rate", "bw", "bandwidth", "capacity", "speed"},
        [&](const char* word) { return lower.find(word) != std::string::npos; });
}

std::string measure_name(Measure measure) {
    return measure == Measure::delay ? "delay" : "rate";
}

std::optional<Quantity> parse_quantity(std::string_view text, std::string_view implied) {
    text = trimmed(text);
    const std::size_t digits = text.find_last_of("0123456789.") + 1;
    const std::string_view spelled = trimmed(text.substr(digits));
    const std::optional<Unit> unit = find_unit(spelled.empty() ? implied : spelled);
    const std::optional<double> number = unit ? parse_real(text.substr(0, digits)) : std::nullopt;
    if (!unit || !number || !std::isfinite(*number * unit->times)) {
        return std::nullopt;
    }
    return Quantity{unit->measure, unit->of(*number)};
}

std::string unit_in_name(std::string_view name) {
    const std::string narrow = narrowed(name);
    name = narrow;
    if (lowercase(name) == "linkspeedraw") {  // of the Internet Topology Zoo
        return "bit/s";
    }
    name = name.substr(0, name.find_last_not_of(")] ") + 1);
    // The unit may have several words, as in "(bits per second)", or follow a slash.
    for (const std::size_t mark : {name.find_last_of("(["), name.find('/')}) {
        const std::string_view rest = mark == std::string_view::npos ? "" : name.substr(mark + 1);
        const bool is_tail = mark != std::string_view::npos && name[mark] == '/' &&
                             find_unit(rest) && find_unit(rest)->of(1) == 1;  // as in "packets/s"
        if (find_unit(rest) && !is_tail && lowercase(rest) != "bit" && lowercase(rest) != "bits") {
            return std::string(rest);
        }
    }
    const std::size_t gap = name.find_last_of("_-([ ");
    const std::string_view last = name.substr(gap + 1);
    const std::optional<Unit> unit = find_unit(last);
    // A column called "s" or "us" is more likely a source or a country, and "bits" a size.
    const bool doubtful = lowercase(last) == "bit" || lowercase(last) == "bits" ||
                          lowercase(name.substr(0, gap)).ends_with("per") ||
                          (gap == std::string_view::npos && unit &&
                           unit->measure == Measure::delay && lowercase(last) != "ms");
    return unit && !doubtful ? std::string(last) : "";
}

double parse_delay(std::string_view text, std::string_view what) {
    return parse_measure(text, Measure::delay, what);
}

double parse_rate(std::string_view text, std::string_view what) {
    return parse_measure(text, Measure::rate, what);
}

std::string delay_text(double seconds) {
    for (const auto& [name, parts] : {std::pair{"s", 1.0}, {"ms", 1e3}, {"us", 1e6}}) {
        if (std::abs(seconds) * parts >= 1 || seconds == 0) {
            return fmt::format("{:.6g}{}", seconds * parts, name);
        }
    }
    return fmt::format("{:.6g}ns", seconds * 1e9);
}

std::string rate_text(double bits_per_second) {
    for (const auto& [name, times] : {std::pair{"T", 1e12}, {"G", 1e9}, {"M", 1e6}, {"k", 1e3}}) {
        if (std::abs(bits_per_second) >= times) {
            return fmt::format("{:.6g}{}bit", bits_per_second / times, name);
        }
    }
    return fmt::format("{:.6g}bit", bits_per_second);
}

}  // namespace waypost
