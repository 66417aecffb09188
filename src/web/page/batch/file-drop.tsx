import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';

export function FileDrop({
  files,
  onChange,
}: {
  files: readonly File[];
  onChange(files: readonly File[]): void;
}): JSX.Element {
  // A drop anywhere on this view keeps the rest of its form.
  useEffect(() => {
    const take = (event: DragEvent): void => {
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      onChange([...event.dataTransfer.files]);
    };
    document.addEventListener('drop', take);
    return () => document.removeEventListener('drop', take);
  }, []);
  const choose = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    onChange([...(currentTarget.files ?? [])]);
    currentTarget.value = '';
  };
  return (
    <div class="stack tight">
      <label class="drop">
        <input type="file" multiple onChange={choose} />
        <span>
          <b>{files.length > 0 ? 'Choose other files' : 'Choose files'}</b> or drop them here
        </span>
      </label>
      {files.map((file) => (
        <p key={file.name} class="file">
          <bdi>{file.name}</bdi>
          <button
            type="button"
            class="quiet"
            aria-label={`Remove ${file.name}`}
            onClick={() => onChange(files.filter((other) => other !== file))}
          >
            Remove
          </button>
        </p>
      ))}
    </div>
  );
}
