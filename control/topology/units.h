// Delays and rates as people and their files write them: "5ms", "1Gbit", "100 Mbps".
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace waypost {

enum class Measure : std::uint8_t {
    delay,  // in seconds
    rate,   // in bit/s
};

struct Quantity {
    Measure measure = Measure::delay;
    double value = 0;
};

// A number in this unit is multiplied by `times` and divided by `parts`. Both are exact, so 5ms is
// the double nearest to 0.005.
struct Unit {
    Measure measure;
    double times;
    double parts = 1;

    double of(double number) const { return number * times / parts; }
};

// From "ms", "Mbps", "MB/s", "BITSPERSEC" and the like.
std::optional<Unit> find_unit(std::string_view name);

// Whether an attribute's name has a word such as "delay" or "bandwidth".
bool names_a_measure(std::string_view name);

// "delay" or "rate".
std::string measure_name(Measure measure);

// A finite number and its unit; `implied` is the unit of a bare number. It may be negative.
std::optional<Quantity> parse_quantity(std::string_view text, std::string_view implied = "");

// The unit that an attribute's name states, as in "delay_ms" or "Rate (Gbit/s)", or "".
std::string unit_in_name(std::string_view name);

// These throw InputError for a value without its unit, a negative one, or a rate of 0. `what`
// names the option in the message. A bare 0 is a delay.
double parse_delay(std::string_view text, std::string_view what = "--delay");
double parse_rate(std::string_view text, std::string_view what = "--rate");

// In the unit that suits the value, such as "1.5ms" or "10Gbit", which the parsers read back.
std::string delay_text(double seconds);
std::string rate_text(double bits_per_second);

}  // namespace waypost
