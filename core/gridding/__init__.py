"""From survey points to what the whole-grid layer fits: screened, sorted into lines, levelled and averaged."""
