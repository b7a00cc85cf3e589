#include "command.h"

static const char *const groups[] = {
    "usage: odf FILE [options]\n"
    "\n"
    "Reports the texture in FILE: EDAX .ang, Oxford .ctf, a VPSC texture, a table of orientations or of\n"
    "pole figures, or a .npy from --save. - is standard input, and --synthetic a made-up rolled metal.\n",

    "The crystal and the specimen; by default as the file has them:\n"
    "  --group G, --specimen G   their point groups, as in m-3m or 622, and 222 for a rolled sheet\n"
    "  --phase P, --step N       a phase, by number or name; a step of a VPSC file\n"
    "  --cell A,B,C[,AL,BE,GA]   the cell, for Miller indices\n"
    "  --rotate TURN             turn the texture: Z:90, 1,1,0:180, edax, edax-1 to edax-4, or oxford\n",

    "The density:\n"
    "  --halfwidth DEG|auto      of the kernel, up to 90; by default 10, and 5 for pole figures\n"
    "  --bandwidth N             up to 512; by default it follows the halfwidth\n"
    "  --no-ghost-correction     in a density from pole figures\n",

    "To report; those with a + may be repeated:\n"
    "  --at PHI1,PHI,PHI2      + the density at these Bunge degrees\n"
    "  --pole HKL              + a pole figure, as in 111 or 10-11\n"
    "  --inverse-pole DIR      + an inverse one, of X, Y, Z or a vector\n"
    "  --component C           + a volume fraction: Bunge degrees, '{110}<001>', a name such as goss, or "
    "all\n"
    "  --fibre HKL[:DIR]       + that of a fibre; also a name such as gamma, or all\n"
    "  --radius DEG              of both, up to 90; by default 15\n"
    "  --misorientations         the distribution of their angles\n"
    "  --misorientation-at M   + their density, as in 111:60\n"
    "  --kearns                  the Kearns factors\n"
    "  --stiffness C11,C12,C44   Voigt, Reuss and Hill means; also from 5, 9 or 21 constants\n"
    "  --json                    all as one JSON object\n",

    "To write:\n"
    "  --plot OUT.svg            figures and sections; with --sections PHI2,... and --scale linear|log\n"
    "  --csv OUT                 the numbers of the figures\n"
    "  --export OUT              a VPSC texture of --grains N orientations; by default 1000\n"
    "  --save OUT                the density's coefficients, as NumPy's .npy\n",

    "Where a file leaves a doubt, odf asks for one of these. Columns count from 1:\n"
    "  --unit degrees|radians    --axes a|a*    --phases-from 0|1    --weights-are volumes|densities\n"
    "  --columns I,J,K|I-K       --weights I|none    --phase-column I|none    --ci-column I|none\n"
    "  --notation bunge|kocks|roe|quaternion-wxyz|quaternion-xyzw|matrix|rodrigues\n"
    "  --sense crystal-to-specimen|specimen-to-crystal\n",

    "--check times the transforms, and compares one with the defining sum. --help, --version.\n"};

void print_usage(FILE *to) {
  for (int i = 0; i < LENGTH(groups); i++) fprintf(to, "%s%s", i > 0 ? "\n" : "", groups[i]);
}
