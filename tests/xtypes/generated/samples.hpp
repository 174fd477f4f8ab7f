// Samples with every member set.
#pragma once

#include "kinds.hpp"

namespace gannet::xtypes::testing {

template <class T>
T full_sample() {
  using common::Color;
  T sample{.flag = true,
           .byte = 200,
           .tiny = -3,
           .letter = 'x',
           .wide_letter = L'€',
           .small = -300,
           .medium = 70000,
           .second = -2,
           .large = -5'000'000'000,
           .single = 1.5F,
           .real = -2.25,
           .quad = 0.1L,
           .text = "some text",
           .wide = L"é😀",
           .color = Color::RED,
           .flags = common::TENTH,
           .point = {1, 2},
           .named = common::Named{"name", 9},
           .maybe = 4.5,
           .grid = {{{1, 2, 3}, {4, 5, 6}}},
           .colors = {Color::GREEN, Color::BLUE},
           .reals = {1, 2, 3},
           .shorts = {-1},
           .booleans = {true, false, true},
           .points = {{3, 4}, {5, 6}},
           .texts = {"a", "", "bcde"},
           .masks = {1, 513},
           .counts = {{2, 20}, {1, 10}},
           .names = {{"first", {"one", 1}}},
           .boxed = 8};
  sample.bits.a = 5;
  sample.bits.c = -2000;
  return sample;
}

}  // namespace gannet::xtypes::testing
