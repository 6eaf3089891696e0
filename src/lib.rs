mod deck;
mod error;
mod mesh;
mod parallel;
mod particles;
mod simulation;
